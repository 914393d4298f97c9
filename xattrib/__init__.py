"""Attribution of extreme events, with confidence intervals, for every cell of a map.

Importing the package registers the `.attrib` accessor.
"""

from xattrib import _accessor  # noqa: F401
from xattrib._coverage import coverage, ensemble_size
from xattrib._methods import Bootstrap
from xattrib._ratio import risk_ratio, risk_ratio_from_counts
from xattrib._version import __version__

__all__ = [
    "Bootstrap",
    "__version__",
    "coverage",
    "ensemble_size",
    "risk_ratio",
    "risk_ratio_from_counts",
]
