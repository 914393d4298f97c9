"""A result, or a group of a study, as a table of text."""

import pandas as pd
import xarray as xr

from xattrib._results import tree
from xattrib._results._text.table import of_group, of_result


def table(result: xr.Dataset | xr.DataTree, group: str | None = None) -> pd.DataFrame:
    """A result, or one group of a :func:`study`, as a table of text to paste into a paper.

    Each variable has a column, whose name ends in its units. An estimate shares its cell with its
    interval, as in ``7.4 (0.39, 3,400)``, or else with its standard error. Flags and grades are in
    words, and a missing value is ``n/a``. There is a row for each source, threshold, method and
    cell of a map. A lazy result is computed. For the unrounded numbers, use ``to_dataframe()``.

    Parameters
    ----------
    group
        For a study, one of its groups, such as ``"observed"``, ``"evaluation"`` or ``"past"``.

    Examples
    --------
    >>> xattrib.risk_ratio_from_counts(43, 400, 0, 400).attrib.table()["risk_ratio"].item()
    '∞ (16, ∞)'
    """
    result = tree.unwrapped(result)
    if isinstance(result, xr.DataTree):
        return of_group(result, group)
    if group is not None and isinstance(result, xr.Dataset):
        raise TypeError(f"Only a study has groups, and this is one result. Leave out {group!r}.")
    return of_result(result)
