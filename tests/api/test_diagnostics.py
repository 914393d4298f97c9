"""The checks of a fit, against SciPy, their definitions and their rates of rejection."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats
from statsmodels.stats.diagnostic import normal_ad

import xattrib
from tests import studies
from tests.support import no_compute
from xattrib import _kernels as kernels
from xattrib._apply.cells import Output, map_cells
from xattrib._fitting.diagnostics import task_of
from xattrib._fitting.tasks.diagnostics import Scores
from xattrib._study import records
from xattrib._terms import flags

GMST = xr.DataArray(np.linspace(0, 1, 60) ** 2, {"year": range(1961, 2021)}, name="gmst")
TESTS = ["fit_p_value", "autocorrelation", "autocorrelation_p_value"]
LAW = stats.genextreme(0.1, 30, 1.5)


def record(seed=0, law=LAW, **sizes):
    values = law.rvs((*sizes.values(), GMST.size), random_state=seed)
    return xr.DataArray(values, GMST.coords, [*sizes, "year"]) + 2 * GMST


def lag_one(scores):
    """Of `[member, step]`, where NaN is no value."""
    centred = np.atleast_2d(scores - np.nanmean(scores))
    products = centred[:, 1:] * centred[:, :-1]
    return np.nanmean(products) / np.nanvar(scores, ddof=1)


def scores_of(fit):
    plan = fit.plan
    outputs = dict.fromkeys(("shape", "fit_p_value"), Output(float))
    outputs["scores"] = Output(float, {"rank": plan.ensembles.sides[0].size})
    scores = map_cells(Scores(task_of(plan)), plan.inputs, outputs, ())["scores"].values
    return scores[~np.isnan(scores)]


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("options", [{}, {"form": "scale"}, {"scale_covariates": ["gmst"]}])
@pytest.mark.parametrize("model", ["normal", "lognormal", "gumbel", "gev"])
def test_each_value_is_judged_in_its_own_climate(model, options, tail):
    data = record(1, member=2)
    data[0, [5, 30]] = np.nan
    fit = data.attrib.trend(GMST, model, tail=tail, **options)
    found, sign = fit.parameters.squeeze(), 1 if tail == "upper" else -1
    effect = found.slope.item() * GMST.values
    location = found.location.item() + effect
    scale = found.scale.item() * np.exp(float(found.get("scale_slope", 0)) * GMST.values)
    if "form" in options and model != "lognormal":
        factor = np.exp(effect / found.location.item())
        location, scale = found.location.item() * factor, scale * factor
    z = sign * ((np.log(data) if model == "lognormal" else data).values - location) / scale
    scores = z if "normal" in model else stats.norm.ppf(stats.genextreme.cdf(z, -found["shape"]))
    np.testing.assert_allclose(scores_of(fit._fit), np.sort(scores[~np.isnan(scores)]), atol=1e-7)
    assert fit.diagnostics().autocorrelation == pytest.approx(lag_one(scores))


@pytest.mark.parametrize("options", [{}, {"form": "scale"}, {"scale_covariates": ["gmst"]}])
def test_peaks_are_judged_by_the_pareto_law_above_their_level(options):
    days = record(2, stats.genpareto(0.1, 20), day=20).T
    level = 21.5 + 2 * GMST
    model = xattrib.POT(level=level, per_block=20)
    fit = days.attrib.trend(GMST, model, dim=["year", "day"], **options)
    found = fit.parameters_at({"gmst": GMST.rename(year="at").drop_vars("at")}, "delta")
    location, scale, shape = (
        found[name].values[:, None] for name in ("location", "scale", "shape")
    )
    excess = (days - level).values
    chances = stats.genpareto.cdf(
        excess, shape, 0, scale + shape * (level.values[:, None] - location)
    )
    scores = stats.norm.ppf(chances[excess > 0])
    np.testing.assert_allclose(scores_of(fit._fit), np.sort(scores), atol=1e-6)
    assert fit.diagnostics().n_peaks == scores.size


def test_a_normal_fit_has_the_published_p_values():
    data = record(3, stats.t(8), cell=200) - 2 * GMST
    found = data.attrib.diagnostics("normal", dim="year").fit_p_value
    np.testing.assert_allclose(found, [normal_ad(row)[1] for row in data.values], 0.15, 0.003)


def test_the_test_of_independence_matches_a_simulation_of_its_statistic():
    data = record(4, stats.norm(), trial=20_000).where(GMST.year % 7 != 0)
    found = data.attrib.trend(GMST, "normal").diagnostics()
    share_above = 1 - stats.rankdata(found.autocorrelation) / 20_000
    np.testing.assert_allclose(found.autocorrelation_p_value, share_above, atol=0.015)


@pytest.mark.parametrize("model", ["gev", "gumbel"])
def test_a_true_model_is_rejected_by_chance_alone_and_rounding_adds_nothing(model):
    data = record(5, LAW if model == "gev" else stats.gumbel_r(30, 1.5), trial=3000)
    exact, rounded = (each.attrib.trend(GMST, model).diagnostics() for each in (data, data.round()))
    for test in TESTS[::2]:
        assert 0.03 < (exact[test] < 0.05).mean() < 0.07
        assert (rounded[test] < 0.05).mean() < 0.07


@pytest.mark.parametrize("has_trend", [False, True])
@pytest.mark.parametrize(
    ("model", "law", "step"),
    [
        ("normal", stats.norm(30), 1.5),
        ("lognormal", stats.lognorm(0.5, scale=3), 1),
        ("gumbel", stats.gumbel_r(30), 2),
        ("gev", stats.genextreme(-0.3, 30), 1.5),
        (xattrib.POT(0.6), stats.expon(30), 1),
    ],
)
def test_coarse_rounding_leaves_the_rate_of_false_alarms(model, law, step, has_trend):
    data = record(15, law, trial=400, member=4) - 2 * GMST
    if has_trend:
        data = data * np.exp(GMST) if model == "lognormal" else data + 2 * GMST
    data, dim = (data / step).round() * step, ["member", "year"]
    if has_trend:
        checks = data.attrib.trend(GMST, model, dim=dim).diagnostics()
    else:
        checks = data.attrib.diagnostics(model, dim=dim)
    for test in TESTS[::2]:
        assert 0.02 <= (checks[test] < 0.05).mean() <= 0.085


def test_a_wrong_model_is_found_despite_rounding():
    skewed = record(16, stats.expon(), trial=200, member=3).round()
    assert (skewed.attrib.trend(GMST, "normal").diagnostics().fit_p_value < 0.05).mean() > 0.9


@pytest.mark.parametrize("model", ["gev", xattrib.POT(0.5)])
def test_rounded_values_give_the_same_checks_in_any_units_tail_chunks_and_company(model):
    data = record(17, cell=5).round()
    data[0] = record(18)
    expected = data.attrib.trend(GMST, model).diagnostics()[TESTS]
    for other, tail in (
        (1.8 * data + 32, "upper"),
        (-data, "lower"),
        (data.chunk(cell=1), "upper"),
    ):
        checks = other.attrib.trend(GMST, model, tail=tail).diagnostics()
        xr.testing.assert_allclose(checks[TESTS].compute(), expected, rtol=1e-4)


def test_rounded_peaks_are_those_of_the_fit():
    days = record(19, stats.expon(25), cell=5, day=30).round()
    fit = days.attrib.trend(GMST, xattrib.POT(0.9, per_block=30), dim=["year", "day"])
    np.testing.assert_array_equal(fit.diagnostics().n_peaks, fit.parameters.n_peaks)


@pytest.mark.parametrize(
    ("model", "counts", "is_flagged"),
    [
        ("normal", [1, 58, 1], True),
        ("normal", [15, 30, 15], True),
        ("normal", [8, 22, 22, 8], False),
        ("gev", [8, 22, 22, 8], True),
        ("gev", [8, 22, 18, 8, 4], False),
    ],
)
def test_rounding_that_leaves_nothing_to_test_is_flagged(model, counts, is_flagged):
    data = xr.DataArray(np.repeat(20.0 + np.arange(len(counts)), counts), dims="member")
    assert bool(data.attrib.diagnostics(model).status & flags.TIED_VALUES) == is_flagged


def test_only_values_of_one_precision_have_a_step():
    exact = stats.genextreme(-0.3, 20, 2).rvs(2000, random_state=0)
    mixed = np.where(np.arange(2000) < 1000, exact.round(), exact.round(1))
    rows = [exact, exact.astype(np.float32), exact.clip(20), mixed, (exact * 2).round() / 2]
    np.testing.assert_array_equal(kernels.rounding.step(np.stack(rows)), [np.nan] * 4 + [0.5])


def test_a_wrong_model_and_memory_are_found():
    skewed = record(6, stats.expon(), trial=200).attrib.trend(GMST, "normal").diagnostics()
    assert (skewed.fit_p_value < 0.05).mean() > 0.9
    shocks = record(6, stats.norm(), trial=200)
    lasting = shocks.copy(data=signal.lfilter([1], [1, -0.6], shocks))
    assert (lasting.attrib.trend(GMST).diagnostics().autocorrelation_p_value < 0.05).mean() > 0.9


def test_declustering_removes_the_memory_of_peaks():
    shocks = np.random.default_rng(7).normal(size=20_000)
    time = {"time": pd.date_range("1960", periods=shocks.size)}
    days = xr.DataArray(signal.lfilter([1], [1, -0.9], shocks), time)
    every, thinned = (
        days.attrib.diagnostics(xattrib.POT(0.95, per_block=365, decluster=run))
        for run in (None, 20)
    )
    assert every.autocorrelation_p_value < 1e-6
    assert thinned.autocorrelation_p_value > 0.05


def test_ties_are_spread_evenly_and_other_values_stay():
    values = np.array([[3, 1, 1, np.nan, 2, 1, 1, 5, 4, 4]])
    spread = kernels.rounding.spread(values, np.arange(10), sloped=False, positive=False)
    np.testing.assert_allclose(spread[0], [3, 0.625, 0.875, np.nan, 2, 1.125, 1.375, 5, 3.75, 4.25])


def test_a_record_of_two_precisions_is_seldom_rejected_for_that():
    days = record(12, stats.expon(25, 1.5), trial=200, day=60) - 2 * GMST
    mixed = days.where(days.year > 1990, (days * 1.8).round() / 1.8).round(1)
    found = mixed.attrib.diagnostics(xattrib.POT(per_block=60), dim=["year", "day"])
    assert (found.fit_p_value < 0.05).mean() < 0.12


def test_dry_years_are_no_rounding():
    rain = record(13, stats.norm(10, 20), trial=50).clip(0).round()
    assert (rain.attrib.diagnostics("normal", dim="year").fit_p_value < 0.05).mean() > 0.9


def test_the_layout_of_time_changes_nothing():
    data = record(8, member=2).round().where(GMST.year != 1990)
    expected = data.attrib.trend(GMST).diagnostics()
    shuffled = data.isel(year=np.random.default_rng(0).permutation(60))
    for other in (data.T, shuffled, data.isel(year=slice(None, None, -1))):
        xr.testing.assert_allclose(other.attrib.trend(GMST).diagnostics(), expected)


def test_pairs_end_at_absent_years_and_with_each_member():
    data = record(9, member=3).where(GMST.year % 5 != 0)
    expected = data.attrib.diagnostics("normal", dim=["member", "year"])
    assert expected.autocorrelation == pytest.approx(lag_one(data.values))
    absent = data.dropna("year")
    for other in (absent, absent.stack(s=["year", "member"]), absent.stack(s=["member", "year"])):
        xr.testing.assert_allclose(other.attrib.diagnostics("normal", dim=other.dims), expected)


def test_members_alone_have_no_autocorrelation():
    found = record(member=30).attrib.diagnostics("gev", dim="member")
    assert list(found) == ["fit_p_value", "n", "status"]


def test_priors_play_no_part():
    held = record().attrib.trend(GMST, xattrib.GEV((0.4, 0.01)), response_prior={"gmst": (0, 0.1)})
    xr.testing.assert_identical(held.diagnostics(), record().attrib.trend(GMST).diagnostics())


@pytest.mark.parametrize("model", ["gev", xattrib.POT(0.5)])
def test_bad_cells_are_flagged_lazily_and_the_input_stays(model):
    data = record(10, cell=6).round(1)
    data[0], data[1], data[2, 5:], data[3, 0] = np.nan, 1, np.nan, np.inf
    before = data.copy()
    with no_compute():
        lazy = data.chunk(cell=2, year=20).attrib.trend(GMST, model).diagnostics()
    fit = data.attrib.trend(GMST, model)
    found = fit.diagnostics()
    xr.testing.assert_allclose(lazy.compute(), found)
    xr.testing.assert_identical(data, before)
    np.testing.assert_array_equal(found.status & flags.VOID, fit.parameters.status & flags.VOID)
    for name in TESTS:
        assert found[name].isnull().values.tolist() == [True] * 4 + [False] * 2
    assert "4 have no fit" in found.attrib.summary()
    assert "no fit to check" in found.isel(cell=1).attrib.summary()


def test_counts_have_nothing_to_check():
    with pytest.raises(ValueError, match="no distribution to check"):
        record().attrib.diagnostics("binomial")


def test_a_failure_is_put_in_words():
    found = record(11, stats.expon()).attrib.trend(GMST, "normal").diagnostics()
    assert "The distribution is rejected (p < 0.001)" in found.attrib.summary()
    assert list(found.attrib.table()) == [*TESTS, "n", "status"]


def test_a_stored_record_of_peaks_has_the_residuals_of_its_days():
    days = record(14, stats.expon(25), day=30)
    fit = days.attrib.trend(GMST, xattrib.POT(0.95, per_block=30), dim=["year", "day"])
    study = xattrib.study({"A": fit}, {}, year=2020, warming=1)
    again, _ = records.refit(study["records"].to_dataset(), 0)
    np.testing.assert_allclose(scores_of(again), scores_of(fit._fit), atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("cells", [(), (2, 3)])
def test_a_study_warns_of_a_failed_check_and_keeps_its_status(cells, tmp_path):
    observed, _ = studies.data(cells)
    observed["B"] += 8 * (observed["B"].year % 12 < 3)
    study = studies.run(observed, {}, "gumbel")
    own = observed["B"].attrib.trend(studies.GMST, "gumbel").diagnostics()
    for name in TESTS:
        np.testing.assert_allclose(study["observed"][name].sel(source="B"), own[name])
    assert not study["observed"].status.any()
    text = " ".join(study.attrib.summary().split())
    whom = "6 of 6 cells of B" if cells else "B"
    assert f"rejected at the 5% level for {whom}" in text
    assert f"correlated in {whom}" in text
    study.attrib.report(tmp_path / "study.html")
    page = (tmp_path / "study.html").read_text()
    assert ("Cells that fail" if cells else "The residuals of B") in page


def test_a_law_without_a_table_is_flagged_and_keeps_its_test_of_independence(monkeypatch):
    tabled = record().attrib.diagnostics("normal")
    monkeypatch.setattr(kernels.null, "_tables", dict)
    result = record().attrib.diagnostics("normal")
    assert tabled.fit_p_value.notnull()
    assert result.fit_p_value.isnull()
    assert result.status == tabled.status | flags.INTERVAL_UNDEFINED
    assert result.autocorrelation_p_value == tabled.autocorrelation_p_value
