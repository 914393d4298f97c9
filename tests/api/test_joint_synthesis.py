"""The joint synthesis, against a slow version written from its definition."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import xattrib
from tests.studies import GMST, data, run, series
from tests.support import assert_same_values, bounds, flagged, no_compute

PERIOD = 20
ALL = ["m0", "m1", "m2", "m3"]


def slow_source(record, warming):
    """(d, ξ) and its covariance, from SciPy's GEV and a Hessian by differences."""
    gmst = GMST.sel(year=record.year).values

    def cost(x):
        change, shape, location, scale = x
        centre = location + change * scale * gmst / warming
        return -stats.genextreme.logpdf(record.values, -shape, centre, scale).clip(-1e9).sum()

    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 4000}
    start = [1.0, 0.01, 30.0, record.std().item() * 0.7]
    best = optimize.minimize(cost, start, method="Nelder-Mead", options=options).x
    steps = 1e-3 * np.eye(4)

    def slope(at, step):
        return cost(at + step) - cost(at - step)

    hessian = [[slope(best + a, b) - slope(best - a, b) for a in steps] for b in steps]
    return best[:2], np.linalg.inv(np.array(hessian) / 4e-6)[:2, :2]


def stored_sources(group):
    for name in group.source.values:
        source = group.sel(source=name)
        errors = np.array([source.standardised_change_stderr, source.shape_stderr])
        correlation = source.change_shape_correlation.item()
        covariance = np.outer(errors, errors) * [[1, correlation], [correlation, 1]]
        yield np.array([source.standardised_change, source["shape"]]), covariance


def slow_weighted(laws):
    weights = [np.linalg.inv(covariance) for _, covariance in laws]
    total = sum(weight @ mean for weight, (mean, _) in zip(weights, laws, strict=True))
    return np.linalg.solve(sum(weights), total), np.linalg.inv(np.mean(weights, 0))


def slow_models(laws):
    def between(values, variances):
        def excess(variance):
            weights = 1 / (variances + variance)
            return weights @ (values - np.average(values, weights=weights)) ** 2 - len(values) + 1

        return optimize.brentq(excess, 0, 100) if excess(0) > 0 else 0

    means, variances = np.array([m for m, _ in laws]), np.array([np.diag(c) for _, c in laws])
    spread = np.diag([between(means[:, k], variances[:, k]) for k in range(2)])
    return slow_weighted([(mean, covariance + spread) for mean, covariance in laws])


def slow_ratio(change, shape, is_future):
    law = stats.genextreme(-shape)
    with np.errstate(divide="ignore"):
        if is_future:
            return PERIOD * law.sf(law.isf(1 / PERIOD) - change)
        return 1 / PERIOD / law.sf(law.isf(1 / PERIOD) + change)


def assert_is_the_ratio_of(result, law, is_future=False):
    assert result.risk_ratio.item() == pytest.approx(slow_ratio(*law[0], is_future), rel=1e-6)
    draws = stats.qmc.MultivariateNormalQMC(*law, seed=0).random(2**15)
    ratios = slow_ratio(*draws.T, is_future)
    lower, upper = bounds(result)
    assert (ratios < lower).mean() == pytest.approx(0.025, abs=0.001)
    if np.isinf(upper):
        assert np.isinf(ratios).mean() > 0.024
    else:
        assert (ratios > upper).mean() == pytest.approx(0.025, abs=0.001)


def test_a_source_gives_its_standardised_change_and_shape():
    record = series(2, 2020)
    ((mean, covariance),) = stored_sources(run({"A": record}, {}, period=PERIOD)["observed"].ds)
    expected = slow_source(record, 0.9)
    np.testing.assert_allclose(mean, expected[0], atol=1e-4)
    np.testing.assert_allclose(covariance, expected[1], rtol=2e-3, atol=1e-6)


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("light", [0.0, 0.1])
def test_the_groups_follow_their_definition(weighted, light):
    observed, simulated = data()
    simulated["m1"] = simulated["m1"] + 3 * GMST  # so that the models differ
    if light:  # with an upper end point
        observed, simulated = (
            {name: 30 + 10 * np.tanh(light * (each - 30)) for name, each in group.items()}
            for group in (observed, simulated)
        )
    study = run(
        observed, simulated, period=PERIOD, include=ALL[:3], exclude="m3", weighted=weighted
    )
    means, covariances = zip(*stored_sources(study["observed"].ds), strict=True)
    records = np.mean(means, 0), np.mean(covariances, 0) + np.cov(np.transpose(means))
    models = slow_models(list(stored_sources(study["simulated"].ds))[:3])
    combined = slow_weighted([records, models])
    if not weighted:
        combined = (records[0] + models[0]) / 2, (records[1] + models[1]) / 2
    for row, law in {"observed": records, "simulated": models, "combined": combined}.items():
        assert_is_the_ratio_of(study["joint"].ds.sel(synthesis=row), law)
    assert study["joint"].n_sources.values.tolist() == [2, 3, 5]
    future = slow_models(list(stored_sources(study["projected"].ds))[:3])
    assert_is_the_ratio_of(study["joint_future"].ds.sel(synthesis="combined"), future, True)


def daily(seed):
    days = np.random.default_rng(seed).gumbel(size=(GMST.size, 8))
    return xr.DataArray(days, {"year": GMST.year}, ["year", "day"]) + 30 + 1.5 * GMST


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("gev", {}),
        ("gev", {"form": "scale"}),
        ("gev", {"scale_covariates": ["gmst"]}),
        (xattrib.GEV((0, 0.1)), {}),
        ("gumbel", {}),
        ("normal", {}),
        ("lognormal", {}),
        (xattrib.POT(0.6, per_block=8), {"dim": ["year", "day"]}),
        (xattrib.POT(0.6, per_block=8, exact=True), {"dim": ["year", "day"]}),
    ],
    ids=str,
)
def test_with_one_source_it_is_that_source_s_own_ratio_at_the_period(model, options, tail):
    record = daily(0) if "dim" in options else series(2)
    fit = record.attrib.trend(GMST, model, tail=tail, **options)
    asked = {"year": 2020, "warming": 0.3, "future_warming": 0.2, "period": PERIOD}
    study = xattrib.study({"A": fit}, {"m": fit}, include=["m"], method="delta", **asked)
    today = GMST.sel(year=2020).item()
    climates = {"factual": {"gmst": today}, "counterfactual": {"gmst": today - 0.3}}
    own = fit.risk_ratio(period=PERIOD, **climates).risk_ratio.item()
    pairs = [
        (study["joint"].risk_ratio.sel(synthesis="observed"), own),
        (study["joint"].risk_ratio.sel(synthesis="simulated"), study["simulated"].risk_ratio),
        (study["joint_future"].risk_ratio.sel(synthesis="combined"), study["projected"].risk_ratio),
    ]
    for joint, expected in pairs:
        np.testing.assert_allclose(joint, expected, rtol=1e-8)
    combined = study["joint"].ds.sel(synthesis="combined")
    assert combined.risk_ratio_lower < combined.risk_ratio < combined.risk_ratio_upper


def test_a_lazy_map_has_each_place_s_own_and_flags_an_empty_cell():
    observed, simulated = data((2, 2), scales=(1, 1.1))
    for record in observed.values():
        record[:, 0, 0] = np.nan
    asked = {"period": PERIOD, "include": ["m0"], "method": "delta"}
    with no_compute():
        lazy = [{n: each.chunk(lat=1) for n, each in g.items()} for g in (observed, simulated)]
        joint = run(*lazy, **asked)["joint"].to_dataset()
    joint = joint.compute()
    place = [{n: each[:, 1, 1] for n, each in group.items()} for group in (observed, simulated)]
    assert_same_values(joint.isel(lat=1, lon=1), run(*place, **asked)["joint"].to_dataset(), 1e-7)
    empty = joint.isel(lat=0, lon=0)
    assert empty.risk_ratio.isnull().values.tolist() == [True, False, True]
    assert flagged(empty, "no_data").values.tolist() == [True, False, True]


def test_sources_of_different_laws_have_none():
    observed = {"A": series(1, 2020).attrib.trend(GMST, "gev")}
    models = {"m": series(2).attrib.trend(GMST, "normal")}
    with pytest.warns(UserWarning, match="differ in meaning"):
        study = xattrib.study(observed, models, year=2020, warming=1)
    assert "joint" not in study.children


def test_an_event_short_of_the_level_of_peaks_has_no_joint_ratio_either():
    fit = daily(0).attrib.trend(GMST, xattrib.POT(0.9, per_block=8), dim=["year", "day"])
    asked = {"year": 2020, "warming": 1, "future_warming": [0.1, 3], "period": 5}
    study = xattrib.study({"A": fit}, {"m": fit}, include=["m"], **asked)
    assert flagged(study["projected"], "event_not_extreme").values.ravel().tolist() == [False, True]
    future = study["joint_future"].ds.sel(synthesis="combined")
    assert future.risk_ratio.isnull().values.tolist() == [False, True]
    assert flagged(future, "sources_dropped").values.tolist() == [False, True]
