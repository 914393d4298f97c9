"""Simulate the table behind `fit_p_value`. Run `python tools/anderson_darling.py` from a clone.

The true shape is never known, so the table is by the fitted one. True shapes are drawn from a wide
range, and each entry comes from the samples whose fitted shape is near its own.
"""

from pathlib import Path

import numpy as np

from xattrib._kernels.checks import null
from xattrib._terms.models import MODELS, Model

TRIALS, BATCH = 40_000, 1000
FEWEST = 1500  # samples behind an entry
TRUE_SHAPES = (-0.7, 0.9)


def quantiles(statistics: np.ndarray) -> np.ndarray:
    return np.log(np.quantile(statistics, 1 - np.array(null.LEVELS)))


def entries(model: Model, slopes: int, size: int, rng: np.random.Generator) -> list[np.ndarray]:
    """The log quantiles of A² for each fitted shape, or just once for a model that has none."""
    count, batches = max(size, model.fewest) + slopes, []
    for _ in range(TRIALS // BATCH):
        fitted = null.simulate(model, rng.uniform(*TRUE_SHAPES, BATCH), count, slopes, rng)
        with np.errstate(all="ignore"):
            batches.append([fitted.anderson_darling(), fitted.shape])
    statistics, shapes = np.hstack(batches)
    statistics, shapes = statistics[~np.isnan(shapes)], shapes[~np.isnan(shapes)]
    if not model.has_shape:
        return [quantiles(statistics)]
    distances = (abs(shapes - shape) for shape in null.SHAPES)
    return [quantiles(statistics[d <= max(0.13, np.sort(d)[FEWEST])]) for d in distances]


def main() -> None:
    rng, tables = np.random.default_rng(0), {}
    for model in MODELS.values():
        if not model.counted and model.formulas not in tables:
            every = null.SLOPES[:1] if model.of_peaks else null.SLOPES
            table = [[entries(model, slopes, size, rng) for size in null.SIZES] for slopes in every]
            tables[model.formulas] = np.array(table, np.float32)
    np.savez_compressed(Path(null.__file__).with_name("anderson_darling.npz"), **tables)


if __name__ == "__main__":
    main()
