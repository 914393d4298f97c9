"""The coverage of a compound event's intervals, by simulation."""

import numpy as np
import xarray as xr
from scipy import integrate, stats

from benchmarks.general_coverage import ASKED, covered
from xattrib import Bootstrap, compound, trend

TRIALS, FREEDOM = 900, 6
SHIFTS = 1.2, 0.6  # of each variable between the climates, in its scale
CHANCES = 0.1, 0.02  # of each event alone, in the factual climate
CASES = [  # the model, its shape, the years and the correlation
    ("normal", None, 45, 0.6),
    ("gev", -0.1, 75, 0.6),
    ("normal", None, 25, 0.6),
    ("gev", -0.1, 40, 0.6),
    ("gev", 0.15, 50, 0.3),
    ("gev", -0.25, 75, 0.6),
    ("normal", None, 45, -0.3),
]
KINDS = "percentile", "bca", "basic", "normal", "studentized"
# With 199 resamples, the 5% and 95% points fall on whole ranks, as if there were many more.
METHODS = [Bootstrap(kind, 199) for kind in KINDS]


def joint(first, second, correlation):
    """Of two exceedance probabilities, by integrating the conditional distribution."""
    if min(first, second) == 0:
        return 0.0
    h, k = stats.t.isf([first, second], FREEDOM)

    def integrand(x):
        scale = np.sqrt((FREEDOM + x * x) * (1 - correlation**2) / (FREEDOM + 1))
        return stats.t.pdf(x, FREEDOM) * stats.t.sf(k, FREEDOM + 1, correlation * x, scale)

    return integrate.quad(integrand, h, np.inf, epsabs=0)[0]


def simulated(rng, model, law, years, correlation, trials=TRIALS):
    """Pairs of trends, joined."""
    gmst = xr.DataArray(1.2 * np.linspace(0, 1, years) ** 2, dims="year", name="gmst")
    copula = stats.multivariate_t(shape=[[1, correlation], [correlation, 1]], df=FREEDOM)
    noise = law.isf(stats.t.sf(copula.rvs((trials, years), random_state=rng), FREEDOM))
    noise = xr.DataArray(noise, dims=["trial", "year", "side"])
    return compound(*(trend(noise[..., i] + SHIFTS[i] * gmst / 1.2, gmst, model) for i in (0, 1)))


def rows(rng, model, shape, years, correlation):
    law = stats.norm() if shape is None else stats.genextreme(-shape)
    both = simulated(rng, model, law, years, correlation)
    events = [xr.DataArray(law.isf(CHANCES) + shift, dims="event") for shift in SHIFTS]
    results = {
        "probability": both.probability(events, METHODS, at=ASKED["factual"]),
        "risk_ratio": both.risk_ratio(events, METHODS, **ASKED),
    }
    title = f"`{model}`{'' if shape is None else f' of shape {shape}'}, {years} years"
    for number, alone in enumerate(CHANCES):
        factual = joint(alone, alone, correlation)
        counterfactual = joint(*law.sf([event[number].item() for event in events]), correlation)
        ratio = factual / counterfactual if counterfactual else np.inf
        for (name, result), truth in zip(results.items(), (factual, ratio), strict=True):
            of_event = result.isel(event=number)
            undefined = of_event[f"{name}_lower"].isnull().mean("trial").values
            cells = [title, str(correlation), str(alone), f"`{name}`"]
            cells += covered(of_event, name, truth)
            cells.append(", ".join(f"{share:.0%}" for share in undefined))
            print(f"| {' | '.join(cells)} |", flush=True)


def main():
    error = np.sqrt(0.05 * 0.95 / TRIALS)
    print(f"\nCompound events: coverage of the lower / upper bound, each ± {error:.3f}\n")
    columns = ["Trends", "Correlation", "Each event", "Quantity"]
    columns += [*(f"`boot_{kind}`" for kind in KINDS), "No interval"]
    print(f"| {' | '.join(columns)} |\n" + "|---" * len(columns) + "|")
    rng = np.random.default_rng(0)
    for case in CASES:
        rows(rng, *case)
