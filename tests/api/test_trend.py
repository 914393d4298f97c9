"""Trends, against reference values and against SciPy."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import xattrib
from tests.support import (
    assert_same_values,
    assert_survives_storage,
    bounds,
    cases,
    flagged,
    no_compute,
)

YEARS = np.arange(1950, 2025)
GMST = xr.DataArray(1.2 * ((YEARS - 1950) / 74) ** 2, {"year": YEARS}, name="gmst")
CLIMATES = {"factual": {"gmst": 1.2}, "counterfactual": {"gmst": 0.0}}


def record(seed=0, **sizes):
    shape = (*sizes.values(), YEARS.size)
    weather = stats.genextreme.rvs(0.1, 30, 2, size=shape, random_state=seed)
    return (xr.DataArray(weather, dims=[*sizes, "year"]) + 2 * GMST).assign_attrs(units="degC")


def ratio(data, covariates=GMST, method=None, **options):
    return data.attrib.trend(covariates, **options).risk_ratio(36, method, **CLIMATES)


@pytest.mark.parametrize("case", cases("trend"), ids=lambda case: case["name"])
def test_reference_values(case):
    covariates = {
        name: xr.DataArray(each, dims="year") for name, each in case["covariates"].items()
    }
    data, expected = xr.DataArray(case["values"], dims="year"), case["expected"]
    fit = data.attrib.trend(covariates, case["model"], form=case["form"], tail=case["tail"])
    climates = {role: case[role] for role in CLIMATES}
    result = fit.risk_ratio(case["threshold"], **climates)
    found = [result.risk_ratio, result.probability_factual, result.probability_counterfactual]
    np.testing.assert_allclose(found, [expected["risk_ratio"], *expected["probability"]], 5e-3)
    change = fit.intensity_change(case["period"], **climates).intensity_change
    assert float(change) == pytest.approx(expected["intensity_change"], rel=5e-3)


def law(model, form, sign, parameters, gmst):
    """SciPy's distribution of the values times the sign, or of their logarithms."""
    location, scale, slope, shape = parameters
    growth = np.exp(slope * gmst / location) if form == "scale" else 1
    location = location * growth if form == "scale" else location + slope * gmst
    if model in ("normal", "lognormal"):
        return stats.norm(sign * location, scale * growth)
    return stats.genextreme(-shape * (model == "gev"), sign * location, scale * growth)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "form", "sign"),
    [
        ("gev", "shift", 1),
        ("gev", "scale", -1),
        ("gumbel", "scale", 1),
        ("normal", "scale", -1),
        ("lognormal", "shift", -1),
    ],
)
def test_the_fit_and_its_profiles_agree_with_slow_searches(model, form, sign):
    data = record() if sign > 0 else 64 - record()
    fit = data.attrib.trend(GMST, model, form=form, tail="upper" if sign > 0 else "lower")
    turn, back = (np.log, np.exp) if model == "lognormal" else (np.positive, np.positive)
    threshold, found = 32 + 3 * sign, fit.parameters
    start = np.nan_to_num([found.location, found.scale, found.slope[0], found["shape"]])
    steps = np.nan_to_num(
        [found.location_stderr, found.scale_stderr, found.slope_stderr[0], found.shape_stderr]
    )

    def likelihood(u):
        own = law(model, form, sign, start + steps * u, GMST.values).logpdf(
            sign * turn(data.values)
        )
        return max(own.sum() - np.log(data.values).sum() * (model == "lognormal"), -1e6)

    def in_climates(u):
        return law(model, form, sign, start + steps * u, np.array([1.2, 0]))

    targets = {
        "risk_ratio": lambda u: np.divide(*in_climates(u).sf(sign * turn(threshold))),
        "intensity_change": lambda u: np.subtract(*back(sign * in_climates(u).isf(0.02))),
    }
    highest = float(found.log_likelihood)
    assert likelihood(np.zeros(4)) == pytest.approx(highest, abs=1e-8)
    assert -optimize.minimize(lambda u: -likelihood(u), np.full(4, 0.1)).fun < highest + 1e-7
    for name, asked in (("risk_ratio", threshold), ("intensity_change", 50)):
        result = getattr(fit, name)(asked, **CLIMATES)
        wanted = [(end, stats.chi2.ppf(0.9, 1)) for end in bounds(result, name)]
        wanted += [(1, stats.chi2.isf(result.p_value, 1))] if name == "risk_ratio" else []
        for end, deviance in wanted:
            held = {
                "type": "eq",
                "fun": lambda u, f=targets[name], end=end: np.arcsinh(f(u)) - np.arcsinh(end),
            }
            best = optimize.minimize(
                lambda u: -likelihood(u), np.zeros(4), constraints=held, tol=1e-9
            )
            assert 2 * (highest + best.fun) == pytest.approx(deviance, abs=1e-4)


def test_a_normal_shift_is_least_squares():
    data, nino = record(), GMST.copy(data=np.random.default_rng(1).normal(size=75))
    found = data.attrib.trend({"gmst": GMST, "nino": nino}, "normal").parameters
    design = np.column_stack([np.ones(75), GMST, nino])
    slopes, squares, *_ = np.linalg.lstsq(design, data.values)
    np.testing.assert_allclose([found.location, *found.slope], slopes)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / 75)
    np.testing.assert_allclose([found.location_stderr, *found.slope_stderr], errors)


def test_the_bootstrap_resamples_years_with_their_covariates():
    data = record()
    fit = data.attrib.trend(GMST, "normal")
    ours = fit.intensity_change(10, ["delta", xattrib.Bootstrap("bca", 9999)], **CLIMATES)

    def change(x, y, axis):
        x = x - x.mean(axis, keepdims=True)
        return 1.2 * (x * y).sum(axis) / (x * x).sum(axis)

    theirs = stats.bootstrap(
        (GMST.values, data.values), change, paired=True, confidence_level=0.9, random_state=0
    )
    np.testing.assert_allclose(
        bounds(ours, "intensity_change")[1], theirs.confidence_interval, atol=0.07
    )
    margin = 1.2 * stats.norm.isf(0.05) * float(fit.parameters.slope_stderr[0])
    assert np.ptp(bounds(ours, "intensity_change")[0]) == pytest.approx(2 * margin)
    copies = data.expand_dims(member=3).attrib.trend(GMST, "normal")
    pooled = copies.intensity_change(10, xattrib.Bootstrap("bca", 9999), **CLIMATES)
    np.testing.assert_allclose(
        bounds(pooled, "intensity_change"), bounds(ours, "intensity_change")[1]
    )


@pytest.mark.parametrize("form", ["shift", "scale"])
def test_short_records_all_get_intervals_that_swap_and_agree_with_their_tests(form):
    data = record(cell=600).isel(year=slice(2, None, 3))
    fit = data.attrib.trend(GMST, form=form)
    result = fit.risk_ratio(data.isel(year=-1), **CLIMATES)
    assert flagged(result, "irregular_fit").any()
    assert result.risk_ratio_lower.notnull().all()
    swapped = fit.risk_ratio(data.isel(year=-1), factual={"gmst": 0}, counterfactual={"gmst": 1.2})
    with np.errstate(divide="ignore", over="ignore"):
        np.testing.assert_allclose(1 / bounds(swapped)[:, ::-1], bounds(result), 1e-4, 1e-200)
    excludes = (result.risk_ratio_lower > 1) | (result.risk_ratio_upper < 1)
    clear = abs(result.p_value - 0.1) > 1e-3
    np.testing.assert_array_equal(excludes[clear], result.p_value[clear] < 0.1)


@pytest.mark.slow
def test_an_event_that_may_be_the_end_point_has_a_lower_bound_of_zero():
    data = record(cell=3000).isel(year=slice(2, None, 3))
    fit = data.attrib.trend(GMST)
    # At a shape of -1, with the end points on the steepest line through the event that clears all.
    below, before = (each.isel(year=-1) - each.isel(year=slice(-1)) for each in (data, GMST[2::3]))
    slope = (below / before).min("year")
    scale = (below - slope * before).sum("year") / 25
    deviance = 2 * (fit.parameters.log_likelihood + 25 * (np.log(scale) + 1))
    possible = (deviance < stats.chi2.ppf(0.9, 1)) & (slope < 0)
    assert possible.sum() >= 3
    result = fit.risk_ratio(data.isel(year=-1), **CLIMATES)
    assert (result.risk_ratio_lower[possible] == 0).all()


def dated(array, calendar, month):
    start, count = f"{int(array.year[0])}-{month:02}", array.sizes["year"]
    times = xr.date_range(start, periods=count, freq="12MS", calendar=calendar)
    return array.rename(year="time").assign_coords(time=times)


def test_years_are_matched_whatever_their_labels():
    data, expected = record(), ratio(record())
    longer = GMST.reindex(year=np.arange(1900, 2051), fill_value=9.0)
    for own, covariate in [
        (dated(data, "360_day", 7), dated(longer, "standard", 1)),
        (dated(data, "noleap", 12), longer[::-1].chunk(year=9)),
        (data, dated(longer, "noleap", 6).to_dataset()),
        (data, longer.assign_coords(year=longer.year + 0.5)),
        (data[::-1], GMST),
    ]:
        assert_same_values(ratio(own, covariate), expected, 1e-7)


def test_missing_values_are_skipped_and_need_no_covariate():
    data, kept = record(), YEARS % 7 != 0
    expected = ratio(data[kept])
    assert_same_values(ratio(data.where(kept), GMST[kept]), expected)
    assert_same_values(
        ratio(data.where(kept, -99).assign_attrs(_FillValue=-99), GMST.where(kept)), expected
    )


def test_members_are_pooled_each_with_its_own_covariate():
    data = record(member=2).assign_coords(member=["a", "b"])
    own = (GMST + xr.DataArray([0.3, 0.0], {"realization": ["b", "a"]})).rename("gmst")
    flat = [
        xr.DataArray(np.ravel(each), dims="case", name="gmst")
        for each in (data, [GMST, GMST + 0.3])
    ]
    assert_same_values(ratio(data, own), ratio(*flat), 1e-7)


def test_cells_that_cannot_be_fitted_are_flagged():
    data = record(cell=5).assign_coords(cell=range(5))
    own = GMST.broadcast_like(data).copy()
    own[1], own[2, 9] = 1.0, np.nan
    data[3] = np.nan
    data[4] -= 30.8
    result = ratio(data, own.sortby("cell", ascending=False), form="scale")
    np.testing.assert_array_equal(result.status, [0, 16 + 32768, 16 + 32768, 1, 16])
    assert_same_values(result.isel(cell=0), ratio(data[0], form="scale"))


@pytest.mark.slow
def test_maps_are_lazy_and_lists_add_dimensions(tmp_path):
    data = record(member=2, lat=2, lon=3).assign_coords(lat=[0.0, 5], lon=[0.0, 5, 10])

    def questions(data):
        fit = data.attrib.trend(GMST)
        methods = ["lrt", "delta", xattrib.Bootstrap("bca", 30)]
        return [
            fit.risk_ratio(
                data.isel(year=-1, member=0),
                methods,
                factual={"gmst": [1.2, 2]},
                counterfactual={"gmst": 0},
            ),
            fit.probability(["35 degC", "310 K"], at={"gmst": [1, 2, 3]}),
            fit.return_level(100, at={"gmst": GMST[-3:]}),
            fit.intensity_change([10, 50], relative=True, **CLIMATES),
            fit.parameters,
        ]

    with no_compute():
        lazy = questions(data.chunk(year=20, lon=2))
    results = questions(data)
    for found, expected in zip(lazy, results, strict=True):
        xr.testing.assert_identical(found.compute(), expected)
        assert_survives_storage(expected, tmp_path)
    assert results[0].risk_ratio.dims == ("gmst_factual", "lat", "lon")
    assert results[1].probability.dims == ("gmst", "threshold", "lat", "lon")
    assert results[2].return_level.dims == ("year", "lat", "lon")
    one = results[0].sel(interval_method="lrt", gmst_factual=2)
    assert (one.n == 150).all()
    assert one.attrib.significant().dims == one.attrib.far().far.dims
    assert "gmst_factual = 2" in " ".join(one.attrib.summary().split())


def test_equal_climates_have_a_ratio_of_one():
    same = {"factual": {"gmst": 0.5}, "counterfactual": {"gmst": 0.5}}
    fit = record().attrib.trend(GMST)
    np.testing.assert_allclose(bounds(fit.risk_ratio(34, **same)), 1)
    np.testing.assert_array_equal(bounds(fit.intensity_change(9, **same), "intensity_change"), 0)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda d: ratio(d, GMST[:-2]), ValueError, "'gmst' has no value for 2023, 2024"),
        (lambda d: ratio(d.chunk(), GMST.where(YEARS != 1999)), ValueError, "no value for 1999"),
        (lambda d: ratio(d, GMST * 0 + 0.3), ValueError, "'gmst' is constant"),
        (lambda d: ratio(d, GMST[0]), ValueError, "'gmst' is constant"),
        (lambda d: ratio(d, {"gmst": GMST, "co2": 3 * GMST + 1}), ValueError, "'co2' is collinear"),
        (lambda d: ratio(d, {"gmst": GMST, "nino": GMST**2}), ValueError, "leaves out 'nino'"),
        (lambda d: ratio(d, {"GMST": GMST}), ValueError, "names 'gmst', which is no covariate"),
        (lambda d: ratio(d, GMST.rename(None)), TypeError, "gives no name"),
        (lambda d: ratio(d, xr.concat([GMST, GMST], "year")), ValueError, "yearly means"),
        (lambda d: ratio(d, GMST[1:].drop_vars("year")), ValueError, "Label both by year"),
        (lambda d: ratio(d, model="binomial"), ValueError, "'gumbel'"),
        (lambda d: ratio(d, form="both"), ValueError, "'shift' or 'scale'"),
        (lambda d: ratio(d, method="koopman"), ValueError, "'lrt'"),
        (lambda d: d.attrib.trend(GMST).probability(30, at=1.2), TypeError, "at={'gmst'"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call(record())


def test_a_climate_on_another_baseline_gets_a_warning():
    fit = record().attrib.trend(GMST + 14, "normal")
    with pytest.warns(UserWarning, match=r"at\['gmst'\] is 1.2, far outside.* 14 to 15.2"):
        fit.return_level(10, at={"gmst": 1.2})
    assert fit.return_level(10, at={"gmst": [14, 19]}).return_level.notnull().all()


def test_members_that_go_unpooled_get_a_warning():
    with pytest.warns(UserWarning, match=r"dim=\['year', 'sfc'\]"):
        record(sfc=3).assign_coords(sfc=[0, 0, 0]).attrib.trend(GMST)
