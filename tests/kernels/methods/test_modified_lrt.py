"""The modified likelihood root, against slow programs, exact bounds, and by its properties."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import xattrib
from tests import references
from tests.support import (
    assert_same_values,
    bounds,
    cases,
    cells,
    finish,
    flagged,
    no_compute,
    series,
    start_python,
)

METHOD = "modified_lrt"
MODELS = {case["name"]: case for case in cases("models")}
GMST = xr.DataArray(np.linspace(0, 1.2, 50), {"year": np.arange(1971, 2021)}, name="gmst")
CLIMATES = {"factual": {"gmst": 1.2}, "counterfactual": {"gmst": 0.0}}
pytestmark = pytest.mark.filterwarnings("ignore:The fit rests on", "ignore:.*threshold")


def maxima(seed, shape, size, location=0.0):
    rng = np.random.default_rng(seed)
    return cells(stats.genextreme.rvs(-shape, location, size=size, random_state=rng))


def ratios(kind, count, seed=0):
    """The call for a ratio of heat, whose fitted end points lie from about 2 to 5."""
    if kind == "trend":
        record = maxima(seed, -0.25, (count, 50)).rename(member="year") + GMST
        fit = record.attrib.trend(GMST)
        return lambda *args, **kwargs: fit.risk_ratio(*args, **CLIMATES, **kwargs)
    f, c = maxima(seed, -0.25, (count, 40), 1.0), maxima(seed + 1, -0.25, (count, 40))
    return lambda *args, **kwargs: f.attrib.risk_ratio(c, *args, model="gev", **kwargs)


@pytest.mark.parametrize(("name", "expected"), cases("modified").items())
def test_the_reference_values(name, expected):
    for key, values in expected.items():
        result, variable = references.answer(MODELS[name], METHOD, key)
        is_relative = "ratio" in key or "probability" in key
        limits = {"rel": 0.02} if is_relative else {"abs": 0.01 * (values[2] - values[1])}
        assert references.interval(result, variable) == pytest.approx(values, **limits), key
        assert not flagged(result, "unmodified")


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
@pytest.mark.parametrize("size", [15, 60])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_normal_model_has_the_bounds_of_t_and_noncentral_t(size, tail, level):
    values = np.random.default_rng(size).normal(10, 2, size)
    data, asked = series(values), {"tail": tail, "confidence_level": level}
    mean, error, shares = values.mean(), stats.sem(values), [(1 - level) / 2, (1 + level) / 2]
    centrality = (1 if tail == "upper" else -1) * stats.norm.isf(0.01) * np.sqrt(size)
    location = bounds(data.attrib.fit("normal", METHOD, **asked), "location")
    rare = bounds(data.attrib.return_level(100, METHOD, model="normal", **asked), "return_level")
    exact = stats.t.ppf(shares, size - 1), stats.nct.ppf(shares, size - 1, centrality)
    for ends, points in zip((location, rare), exact, strict=True):
        np.testing.assert_allclose((ends - mean) / error, points, atol=0.01 * np.ptp(points))


@pytest.mark.parametrize("slope", [0.0, 0.3, 1.0, -1.0])
def test_a_normal_trend_has_the_p_value_of_a_regression(slope):
    record = (slope * GMST + np.random.default_rng(1).normal(size=50)).isel(year=slice(0, None, 3))
    fit = record.attrib.trend(GMST, "normal")
    exact = stats.linregress(GMST[::3], record).pvalue
    for event in ({"threshold": 1.0}, {"period": 20}):
        p_value = fit.risk_ratio(method=METHOD, **event, **CLIMATES).p_value
        assert p_value == pytest.approx(exact, rel=0.03)


def test_a_level_from_thirty_values_is_covered_on_both_sides():
    result = maxima(0, -0.2, (2000, 30)).attrib.return_level(100, ["lrt", METHOD], model="gev")
    truth = stats.genextreme.isf(0.01, 0.2)
    plain, modified = (result.return_level_upper >= truth).mean("cell").values
    assert plain < 0.91
    assert modified == pytest.approx(0.95, abs=0.015)
    assert (result.return_level_lower[1] <= truth).mean() == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("kind", ["ensembles", "trend"])
@pytest.mark.parametrize("event", ["threshold", "period"])
def test_intervals_are_ordered_and_nested_and_agree_with_their_p_value(kind, event):
    ask = ratios(kind, 60)
    asked = {"threshold": [2.0, 3.0, 4.0, 5.0]} if event == "threshold" else {"period": [10, 1000]}
    levels = [0.5, 0.8, 0.9, 0.95, 0.99]
    results = [ask(method=METHOD, confidence_level=level, **asked) for level in levels]
    ends = np.stack([bounds(result) for result in results])
    assert np.isnan(ends).mean() < 0.005
    assert not (ends[1:, ..., 0] > ends[:-1, ..., 0] * (1 + 1e-4)).any()
    assert not (ends[1:, ..., 1] < ends[:-1, ..., 1] * (1 - 1e-4)).any()
    for level, result in zip(levels, results, strict=True):
        lower, upper = result.risk_ratio_lower, result.risk_ratio_upper
        assert not ((lower > result.risk_ratio) | (upper < result.risk_ratio)).any()
        is_clear = lower.notnull() & (abs(result.p_value - (1 - level)) > 0.002)
        disagrees = ((lower > 1) | (upper < 1)) != (result.p_value < 1 - level)
        assert level < 0.8 or not (disagrees & is_clear & result.risk_ratio.notnull()).any()


@pytest.mark.parametrize("kind", ["ensembles", "trend"])
def test_bounds_do_not_jump_as_the_threshold_passes_the_end_points(kind):
    result = ratios(kind, 12, seed=2)(np.arange(2, 5.5, 0.02).tolist(), METHOD)
    assert np.isinf(result.risk_ratio).any()
    with np.errstate(all="ignore"):
        steps = abs(np.diff(np.log(bounds(result)), axis=0))
        beyond_neighbours = steps[1:-1] - 2 * np.maximum(steps[:-2], steps[2:])
    assert beyond_neighbours[np.isfinite(beyond_neighbours)].max() < 0.1


def test_a_fit_on_the_edge_keeps_the_plain_bounds_and_says_so():
    data = maxima(3, -0.6, (60, 20))
    result = data.attrib.return_level(50, ["lrt", METHOD], model="gev")
    kept = flagged(result, "unmodified").sel(interval_method=METHOD).values
    on_edge = (data.attrib.fit("gev")["shape"] == -1).values
    assert on_edge.any()
    assert kept[on_edge].all()
    plain, modified = bounds(result, "return_level")
    np.testing.assert_array_equal(modified[kept], plain[kept])
    assert (modified[~kept] != plain[~kept]).all()
    assert not flagged(result, "unmodified").sel(interval_method="lrt").any()
    assert "unmodified" in result.isel(cell=on_edge.argmax()).attrib.summary()


def test_swapping_the_ensembles_inverts_the_ratio():
    f, c = maxima(4, -0.1, (20, 40), 0.5), maxima(5, 0.1, (20, 60))
    forth = xattrib.risk_ratio(f, c, 2.5, METHOD, model=("gev", "gumbel"))
    back = xattrib.risk_ratio(c, f, 2.5, METHOD, model=("gumbel", "gev"))
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(bounds(forth), 1 / bounds(back)[:, ::-1], rtol=1e-3)
    np.testing.assert_allclose(forth.p_value, back.p_value, rtol=1e-3)


def test_a_change_against_another_trend_is_close_to_welch():
    rng = np.random.default_rng(6)
    first, second = (GMST * slope + rng.normal(size=50) for slope in (1.0, 0.2))
    wider = {"gmst": GMST, "nino": GMST.copy(data=rng.normal(size=50))}
    fit, other = first.attrib.trend(wider, "normal"), second.attrib.trend(GMST, "normal")
    at = {"factual": {"gmst": 1.2, "nino": 0}, "counterfactual": {"gmst": 0}}
    result = fit.intensity_change(2, METHOD, **at, against=other)
    variances, freedoms = [], []
    for values, columns, row in (first, wider.values(), [1, 1.2, 0]), (second, [GMST], [1, 0]):
        design = np.column_stack([np.ones(50), *columns])
        freedoms.append(50 - len(row))
        residual = np.linalg.lstsq(design, values)[1].item() / freedoms[-1]
        variances.append(residual * (row @ np.linalg.solve(design.T @ design, row)))
    freedom = sum(variances) ** 2 / np.sum(np.square(variances) / freedoms)
    margin = stats.t.isf(0.05, freedom) * np.sqrt(sum(variances))
    ends = bounds(result, "intensity_change") - result.intensity_change.item()
    np.testing.assert_allclose(ends, [-margin, margin], rtol=0.004)


def test_a_gumbel_scale_has_the_bounds_that_are_exact_given_the_sample_s_pattern():
    """In a location-scale law, the scale's ratio to its estimate has a known conditional law."""
    values = np.random.default_rng(7).gumbel(size=12)
    fit = series(values).attrib.fit("gumbel", METHOD)
    pattern = (values - fit.location.item()) / fit.scale.item()
    ratio = np.linspace(0.05, 3, 6000)
    logs = 10 * np.log(ratio) - ratio * pattern.sum()
    logs -= 12 * np.log(np.exp(-ratio[:, None] * pattern).sum(-1))
    below = np.exp(logs - logs.max()).cumsum()
    quantile = [
        optimize.brentq(lambda r, p=p: np.interp(r, ratio, below / below[-1]) - p, 0.1, 3)
        for p in (0.95, 0.05)
    ]
    np.testing.assert_allclose(bounds(fit, "scale"), fit.scale.item() / np.array(quantile), 0.01)


def test_chunks_and_other_questions_change_nothing():
    f, c = maxima(0, -0.2, (6, 40), 0.5), maxima(1, -0.2, (6, 40))
    f[0], f[1] = np.nan, 1.0
    whole = f.attrib.risk_ratio(c, [2.5], METHOD, model="gev")
    with no_compute():
        lazy = f.chunk(cell=1, member=7).attrib.risk_ratio(c, [1.5, 2.5], METHOD, model="gev")
    assert_same_values(lazy.compute().sel(threshold=[2.5]), whole, rtol=1e-9)
    assert flagged(whole, "no_data")[0, 0]
    assert flagged(whole, "fit_failed")[0, 1]
    assert not flagged(whole, "unmodified").any()


def test_a_study_takes_it():
    fits = [(maxima(n, -0.1, (1, 50))[0].rename(member="year") + GMST) for n in range(3)]
    fits = {str(n): each.attrib.trend(GMST) for n, each in enumerate(fits)}
    study = xattrib.study(
        {"0": fits.pop("0")}, fits, year=2020, warming=1.2, period=20, method=METHOD
    )
    alone = fits["1"].risk_ratio(period=20, method=METHOD, confidence_level=0.95, **CLIMATES)
    np.testing.assert_allclose(bounds(study["simulated"].sel(source="1")), bounds(alone))
    assert "modified likelihood ratio" in study["simulated"].attrib.summary()


@pytest.mark.parametrize("model", ["binomial", ("binomial", "gev")])
def test_counts_are_told_what_would_work(model):
    with pytest.raises(ValueError, match=r"needs every ensemble to be fitted.*'lrt'"):
        maxima(0, 0, (1, 40)).attrib.risk_ratio(maxima(1, 0, (1, 40)), 1.0, METHOD, model=model)


@pytest.mark.slow
def test_a_call_that_does_not_ask_for_it_loads_none_of_it():
    code = (
        "import sys, numpy as np, xarray as xr, xattrib\n"
        "data = xr.DataArray(np.random.default_rng(0).gumbel(size=40), dims='member')\n"
        "data.attrib.return_level(20, model='gev')\n"
        "print([name for name in sys.modules if name.endswith(('tangent', 'corrections'))])"
    )
    assert finish(start_python(code)) == "[]"
