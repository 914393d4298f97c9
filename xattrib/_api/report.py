"""A study as one HTML file."""

import os
from pathlib import Path

import xarray as xr

from xattrib._report import writing


def report(study: xr.DataTree, path: str | os.PathLike[str], *, title: str | None = None) -> Path:
    """Write a :func:`study` as one HTML file, to send to colleagues or to print.

    The finding comes first. The observed records, the evaluation, the past and the future follow,
    with their tables and figures, and the settings and versions come last. The page has no script
    and loads nothing from the network. It needs matplotlib, and a lazy study is computed.

    Parameters
    ----------
    path
        The file to write. One that exists is replaced only once the new one is whole, and never if
        it is read-only.
    title
        The page's heading. By default it names the variable and the year.

    Returns
    -------
    pathlib.Path
        The file that was written.
    """
    return writing.write_report(study, path, title)
