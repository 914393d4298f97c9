import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

from tests.support import (
    COUNTS,
    bounds,
    copy_kernels,
    finish,
    no_compute,
    series,
    start_python,
    table,
)
from xattrib import coverage, risk_ratio, risk_ratio_from_counts

NUISANCE = np.sin(np.linspace(0, np.pi / 2, 3001)) ** 2


def lower_table(n, m, rate=0.05):
    x, y = np.ogrid[: n + 1, : m + 1]
    result = risk_ratio_from_counts(x, n, y, m, "wang_shan", confidence_level=1 - 2 * rate)
    return result.risk_ratio_lower.values


def worst_mass(members, ratio):
    """The highest probability of a set of outcomes, among the probabilities in this ratio."""
    n, m = np.subtract(members.shape, 1)
    of_x = stats.binom.pmf(np.arange(n + 1)[:, None], n, NUISANCE * min(ratio, 1))
    of_y = stats.binom.pmf(np.arange(m + 1)[:, None], m, NUISANCE / max(ratio, 1))
    return (of_x * (members @ of_y)).sum(0).max()


def test_reference_tables():
    rows = table("wang_shan")
    result = risk_ratio_from_counts(*rows[COUNTS].values.T, "Wang-Shan")
    np.testing.assert_allclose(bounds(result), rows[["lower", "upper"]], rtol=1e-5)
    assert result.p_value.isnull().all()


@pytest.mark.slow
def test_agrees_with_the_literal_induction():
    n, m, rate = 4, 6, 0.025
    ranked, expected = np.zeros((n + 1, m + 1), bool), np.zeros((n + 1, m + 1))

    def limit(outcome):
        members = ranked.copy()
        members[outcome] = True
        return np.exp(optimize.brentq(lambda t: worst_mass(members, np.exp(t)) - rate, -9, 5))

    while not ranked[1:].all():
        trials = {
            (x, y): limit((x, y))
            for x, y in zip(*np.nonzero(~ranked), strict=True)
            if x and (x == n or ranked[x + 1, y]) and (y == 0 or ranked[x, y - 1])
        }
        best = max(trials, key=trials.get)
        ranked[best], expected[best] = True, trials[best]
    np.testing.assert_allclose(lower_table(n, m, rate), expected, rtol=1e-5)


def test_known_values():
    result = risk_ratio_from_counts(
        21, 23, 19, 32, "wang_shan", confidence_level=0.95, alternative="greater"
    )
    np.testing.assert_allclose(bounds(result), [1.167165, np.inf], rtol=1e-6)
    result = risk_ratio_from_counts([43, 245, 357], 400, [0, 11, 90], 400, "wang_shan")
    expected = [[17.4, np.inf], [13.9, 37.7], [3.41, 4.66]]
    np.testing.assert_allclose(bounds(result), expected, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "m", "rate"),
    [(1, 1, 0.05), (30, 50, 0.25), (100, 100, 0.05), (3, 200, 0.025), (90, 40, 0.001)],
)
def test_tables_are_monotone_valid_and_tight(n, m, rate):
    lower = lower_table(n, m, rate)
    assert (np.diff(lower, axis=0) >= 0).all()
    assert (np.diff(lower, axis=1) <= 0).all()
    # Coverage is worst just under a bound, where the outcomes that reach the bound all miss.
    for ratio in np.random.default_rng(0).choice(lower[1:].ravel(), 15):
        assert 0.999 * rate < worst_mass(lower >= ratio, ratio) <= rate


def test_cells_of_different_sizes_use_their_own_tables():
    values = np.tile(np.arange(8.0), (3, 1))
    values[1, 0] = values[2, :3] = np.nan
    data = xr.DataArray(values, dims=["cell", "member"])
    result = risk_ratio(data.chunk(cell=2), series(np.arange(6.0)), 3.5, "wang_shan")
    expected = [lower_table(n, 6)[4, 2] for n in (8, 7, 5)]
    np.testing.assert_array_equal(result.risk_ratio_lower, expected)


def test_too_many_members_are_refused_at_once():
    large = series(np.arange(1001.0))
    for call in (
        lambda: risk_ratio(large, large, 5, "wang_shan"),
        lambda: risk_ratio(large.chunk(), large.chunk(), 5, "wang_shan"),
        lambda: risk_ratio_from_counts(1, 1001, 1, 5, "wang_shan"),
        lambda: coverage("wang_shan", 1001, 2, 0.1),
    ):
        with no_compute(), pytest.raises(ValueError, match=r"at most 1000.*koopman"):
            call()


BUILDS = """
import numpy as np, xarray as xr, xattrib
from xattrib._kernels.counts import wang_shan_sweep as sweep
built, build = [], sweep.lower_limits
sweep.lower_limits = lambda *size: built.append(size) or build(*size)
events = xr.DataArray(np.arange(24), dims="cell").chunk(2)
result = xattrib.risk_ratio_from_counts(events, 23, 19, 32, "wang_shan").compute(num_workers=4)
print(len(built), round(float(result.risk_ratio_lower[21]), 6))
"""


@pytest.mark.slow
def test_a_table_is_built_once_and_again_if_damaged(tmp_path):
    copy_kernels(tmp_path)
    processes = [start_python(BUILDS, XATTRIB_CACHE_DIR=tmp_path) for _ in range(2)]
    builds, values = zip(*(finish(process).split() for process in processes), strict=True)
    assert sum(map(int, builds)) == 2  # one table for each bound
    assert set(values) == {"1.167165"}
    damaged = next(tmp_path.glob("wang-shan-*/23-32-*"))
    damaged.write_bytes(damaged.read_bytes()[:-8] + bytes(8))
    assert finish(start_python(BUILDS, XATTRIB_CACHE_DIR=tmp_path)) == "1 1.167165"


@pytest.mark.slow
def test_a_table_needs_no_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XATTRIB_CACHE_DIR", str(tmp_path / "file"))
    assert lower_table(1, 1, 0.09)[1, 0] == pytest.approx(0.3 * 0.3 / 0.25, rel=1e-5)
