"""A result or a study in words."""

import xarray as xr

from xattrib._results import tree
from xattrib._results._text import paragraphs, typesetting


class _Text(str):
    """A string that a prompt or a notebook shows with its line breaks."""

    def __repr__(self) -> str:
        return str.__str__(self)


def summary(result: xr.Dataset | xr.DataTree) -> str:
    """A statement for one cell, or for a map how many cells rose, fell or are flagged.

    Each threshold, period and method gets its own paragraph. The parameters of a fit get a line
    each, and so do its diagnostics and the models of an evaluation. A lazy result is computed.
    A result that was averaged or interpolated over cells has no interval, and its summary says so.

    A :func:`study` gets one paragraph to quote: its findings, and then its caveats, such as what
    was filled, dropped or excluded.

    Examples
    --------
    >>> xattrib.risk_ratio_from_counts(43, 400, 0, 400).attrib.summary()
    The event is at least 16 times as likely in the factual climate as in the counterfactual
    (90% interval 16 to infinity; Koopman, counts).
      Flag no_counterfactual_events: the counterfactual probability is estimated as 0.
    """
    result = tree.unwrapped(result)
    if isinstance(result, xr.DataTree):
        text = paragraphs.of_study(tree.read(result, "summary"))
    else:
        text = paragraphs.of_result(result)
    return _Text(typesetting.printable(text))
