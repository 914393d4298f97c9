"""The sizes beyond which a call would take hours or all memory, and is refused at once."""

import functools
import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Limit:
    what: str
    most: int
    remedy: str

    def check(self, size: float) -> None:
        if size > self.most:
            most = f"{self.most:,}" if self.most > 9999 else self.most
            raise ValueError(
                f"xattrib takes at most {most} {self.what}. This call needs {size:,.0f}, which "
                f"would take too much time or memory. {self.remedy}"
            )


_KOOPMAN = "Use method='koopman', which is close to it at this size."

WANG_SHAN = Limit("members an ensemble for 'wang_shan'", 1000, _KOOPMAN)
EXACT_BOOTSTRAP = Limit("members an ensemble for a bootstrap of counts", 10**8, _KOOPMAN)
RESAMPLES = Limit("resamples", 10**6, "Lower n_resamples: 10,000 is enough for a paper.")
REPLICATES = Limit(
    "resamples times thresholds, periods and climates",
    5 * 10**7,
    "Lower n_resamples, or ask for fewer at a time.",
)
JACKKNIFE = Limit(
    "blocks a cell for 'boot_bca' of a fit or a level",
    10**5,
    "Use method='boot_percentile', which is close to it at this size.",
)
OUTCOMES = Limit(
    "likely pairs of counts in coverage and ensemble_size",
    10**7,
    "With too many outcomes to sum, the methods agree, and a normal approximation serves.",
)
BOOTSTRAP_COVERAGE = Limit("likely pairs of counts in coverage by bootstrap", 250_000, _KOOPMAN)
BOOTSTRAP_SIZE = Limit("likely pairs of counts in ensemble_size by bootstrap", 25_000, _KOOPMAN)
COVARIATES = Limit("covariates", 100, "Keep the few that matter, or their leading components.")

LIMITS = (
    COVARIATES,
    WANG_SHAN,
    EXACT_BOOTSTRAP,
    RESAMPLES,
    REPLICATES,
    JACKKNIFE,
    OUTCOMES,
    BOOTSTRAP_COVERAGE,
    BOOTSTRAP_SIZE,
)


@functools.cache
def _memory() -> int:
    """The bytes of this machine's memory, or a terabyte where the system does not tell."""
    try:
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        size = 0
    return size if size > 0 else 10**12


def check_memory(numbers: int, lazy: bool = False) -> None:
    """Refuse a result, or one chunk of a lazy result, of more numbers than memory can hold."""
    if 8 * numbers > _memory():
        what = "one chunk of a result" if lazy else "a result"
        chunks = "use smaller chunks" if lazy else "work lazily, as with .chunk(lat=10)"
        raise ValueError(
            f"xattrib takes at most {_memory() / 1e9:,.1f} GB for {what}, which is all of this "
            f"machine's memory. This call needs {8 * numbers / 1e9:,.1f} GB or more. Every list "
            "multiplies the size, so ask for fewer thresholds, periods or climates at a time. If "
            f"there are many cells, {chunks}."
        )
