"""A study as one HTML file."""

import os
from pathlib import Path

import xarray as xr

from xattrib._report import writing


def report(study: xr.DataTree, path: str | os.PathLike[str], *, title: str | None = None) -> Path:
    """Write a :func:`study` as one HTML file, to send to colleagues or to print.

    It opens with the finding in a few plain sentences and one figure, for a reader who is no
    scientist. The full account follows: the observed records, the evaluation, the past, the future
    and the settings. Models that were not selected, long tables and further records' figures are
    folded away, and are printed only if opened. The page has no script and loads nothing from the
    network. It needs matplotlib, and a lazy study is computed.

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
