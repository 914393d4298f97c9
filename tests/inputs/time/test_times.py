"""Time in every form gives the result of plain years."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xattrib
from tests.support import assert_same_values, no_compute
from xattrib._inputs.time import times

YEARS = np.arange(1961, 2001)
LONGER = np.arange(1900, 2021)
GMST = xr.DataArray(((LONGER - 1900) / 100) ** 3, {"year": LONGER}, name="gmst")
VALUES = 2 * GMST.sel(year=YEARS).values + np.random.default_rng(0).normal(size=YEARS.size)
SLOPE = np.polyfit(GMST.sel(year=YEARS), VALUES, 1)[0]


def starts(years, **options):
    return pd.date_range(str(years[0]), periods=len(years), freq="YS", **options)


def offsets(values, units, **attrs):
    return "time", {"time": ("time", values, {"units": units, **attrs})}


FORMS = {
    "years since": lambda y: offsets(y - y[0], f"years since {y[0]}-01-01"),
    "half years since": lambda y: offsets(y - 1850.5, "Years since 1850-7-1 00:00:00"),
    "years since 0": lambda y: offsets(y, "yr since 0000-01-01", calendar="noleap"),
    "months since": lambda y: offsets(12 * (y - 2000) + 1, "months since 1999-12-31"),
    "days since": lambda y: offsets(360 * (y - 1) + 359, "days since 0001-1-1", calendar="360_day"),
    "date": lambda y: ("time", {"time": [datetime.date(year, 12, 31) for year in y]}),
    "period": lambda y: ("t", {"t": pd.period_range(str(y[0]), periods=len(y), freq="Y")}),
    "water period": lambda y: ("t", {"t": pd.PeriodIndex(list(map(str, y)), freq="Y-SEP")}),
    "nullable": lambda y: ("year", {"year": pd.Index(y, dtype="Int64")}),
    "zone": lambda y: ("time", {"time": starts(y, tz="Asia/Tokyo")}),
    "seconds": lambda y: ("time", {"time": starts(y, unit="s")}),
    "water_year": lambda y: ("water_year", {"water_year": y}),
    "auxiliary": lambda y: ("time", {"season_year": ("time", y)}),
    "auxiliary and steps": lambda y: ("n", {"n": range(len(y)), "year": ("n", y)}),
    "auxiliary dates": lambda y: ("record", {"time": ("record", starts(y))}),
}
forms = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def labelled(values, years, form):
    dim, coords = form(years)
    return xr.DataArray(values, coords, ["member", dim][-np.ndim(values) :], "gmst")


def slope(record, covariate):
    return record.attrib.trend(covariate, "normal").parameters.slope.item()


@forms
def test_years_are_read(form):
    record = labelled(VALUES, YEARS, form)
    np.testing.assert_array_equal(times.years(record, times.dimension(record)), YEARS)
    assert times.step(record, record.dims[0]) == pytest.approx(365, abs=5)


@forms
def test_covariates_are_matched_by_year(form):
    record, covariate = labelled(VALUES, YEARS, form), labelled(GMST.values, LONGER, form)
    plain = xr.DataArray(VALUES, {"year": YEARS})
    for pair in [(record, GMST), (record, covariate), (plain, covariate)]:
        assert slope(*pair) == pytest.approx(SLOPE)


@forms
def test_averages_use_the_shared_years(form):
    values = np.random.default_rng(1).normal(size=(20, LONGER.size))
    factual = labelled(values[:, 61:101] + 1, YEARS, form)
    counterfactual = labelled(values, LONGER, form)
    result = xattrib.risk_ratio(factual, counterfactual, 1, "delta", average_over=factual.dims[1])
    shared = values[:, 61:101]
    assert result.risk_ratio == pytest.approx((shared > 0).mean() / (shared > 1).mean())


@forms
def test_other_years_outside_the_sample_are_refused(form):
    values = np.random.default_rng(1).normal(size=(20, YEARS.size))
    factual = labelled(values, YEARS, form)
    assert (xattrib.risk_ratio(factual, factual.copy(), 0).risk_ratio == 1).all()
    with pytest.raises(ValueError, match="differs"):
        xattrib.risk_ratio(factual, labelled(values, YEARS - 30, form), 0)


def test_the_same_dates_match_from_another_epoch():
    values = np.random.default_rng(1).normal(size=(20, YEARS.size))
    factual = labelled(values, YEARS, FORMS["years since"])
    other = labelled(values, YEARS, lambda y: offsets(12 * (y - 1900), "months since 1900-01"))
    assert (xattrib.risk_ratio(factual, other[:, ::-1], 0).risk_ratio == 1).all()


def test_offsets_that_cannot_be_read_are_never_years():
    def form(years):
        return offsets(years - years[0], f"winters since {years[0]}")

    with pytest.raises(ValueError, match="Label both by year"):
        slope(labelled(VALUES, YEARS, form), labelled(GMST.values[:40], LONGER[:40], form))


def test_pandas_covariates():
    record, series = xr.DataArray(VALUES, {"year": YEARS}), GMST.to_series()
    dated = series.set_axis(starts(LONGER, tz="Asia/Tokyo")).astype("Float64")
    for covariate in (series, dated, dated.to_frame(), {"gmst": series.rename(None)[::-1]}):
        assert slope(record, covariate) == pytest.approx(SLOPE)


def test_years_that_contradict_the_dates_get_a_warning():
    record = xr.DataArray(VALUES, {"time": starts(YEARS + 1)}).assign_coords(year=("time", YEARS))
    with pytest.warns(UserWarning, match=r"swap_dims\(time='year'\)"):
        slope(record, GMST)
    assert slope(record.swap_dims(time="year"), GMST) == pytest.approx(SLOPE)
    relabelled = record.assign_coords(time=record.time.dt.year - 1)
    assert slope(relabelled, GMST) == pytest.approx(SLOPE)


def test_monthly_covariates_match_in_any_resolution_and_order():
    months = pd.date_range("1990", periods=40, freq="MS")
    record = xr.DataArray(VALUES, {"time": months.as_unit("ns")})
    covariate = xr.DataArray(GMST.values[61:101], {"time": months.as_unit("s")}, name="gmst")
    with pytest.warns(UserWarning, match="under a year"):
        assert slope(record, covariate[::-1]) == pytest.approx(SLOPE)


def test_covariates_that_do_not_fit_are_told_why():
    record = xr.DataArray(VALUES, {"year": YEARS})
    members = record.expand_dims(member=[1, 2])
    for data, covariate, message in [
        (members, GMST.expand_dims(member=[1, 2, 3]), r"same members.*sel\(member="),
        (record.rename(year="winter"), GMST, r"rename\(winter='year'\)"),
        (record, GMST.rename(year="winter"), r"rename\(winter='year'\)"),
        (record.rename(year="winter"), GMST.rename(year="winter"), r"rename\(winter='year'\)"),
        (members.stack(sample=[...]), GMST, "unstack"),
    ]:
        with pytest.raises(ValueError, match=message):
            slope(data, covariate)


def test_one_selected_year_is_a_single_climate_or_period():
    gmst = labelled(GMST.values, LONGER, FORMS["seconds"])
    fit = xr.DataArray(VALUES, {"year": YEARS}).attrib.trend(gmst, "normal")
    now, then = gmst.sel(time="2020"), gmst.sel(time="1900")
    result = fit.intensity_change(then + 10, factual={"gmst": now}, counterfactual={"gmst": then})
    assert not result.dims
    assert result.intensity_change == pytest.approx(SLOPE * 1.2**3)


DAYS = pd.date_range("2000", periods=60)
SHORT_STEPS = {
    "lead": lambda a: a.rename(t="step").assign_coords(step=DAYS - DAYS[0]),
    "hours": lambda a: a.rename(t="lead").assign_coords(lead=("lead", range(60), {"units": "h"})),
    "months": lambda a: a.assign_coords(t=("t", range(60), {"units": "months since 1990-1-1"})),
    "stacked": lambda a: a.assign_coords(t=DAYS).stack(sample=[...]),
    "auxiliary": lambda a: a.assign_coords(time=("t", DAYS)),
    "periods": lambda a: a.assign_coords(t=DAYS.to_period("D")),
}


@pytest.mark.parametrize("form", SHORT_STEPS.values(), ids=SHORT_STEPS)
def test_pooling_short_steps_warns(form):
    data = form(xr.DataArray(np.random.default_rng(2).normal(size=(4, 60)), dims=["member", "t"]))
    with pytest.warns(UserWarning, match="under a year"):
        data.attrib.probability(1, dim=data.dims)


def test_the_start_dates_of_members_are_not_time():
    data = xr.DataArray(VALUES, {"time": ("member", DAYS[:40])}, ["member"])
    assert data.attrib.probability(1).n == 40


def test_declustering_follows_the_lead():
    values = np.random.default_rng(3).normal(size=(60, 3, 12))
    coords = {"step": DAYS - DAYS[0], "member": range(3), "time": starts(YEARS[:12])}
    data, pot = xr.DataArray(values, coords), xattrib.POT(level=1, per_block=60, decluster=3)
    runs = values.reshape(60, -1).T > 1
    expected = sum(run.any() + (np.diff(np.flatnonzero(run)) > 3).sum() for run in runs)
    assert data.attrib.fit(pot, dim=data.dims).n_peaks == expected
    assert data.stack(sample=["member", "time", "step"]).attrib.fit(pot).n_peaks == expected
    with pytest.raises(ValueError, match="unstack"):
        data.stack(sample=["step", "member", "time"]).attrib.fit(pot)
    with pytest.raises(ValueError, match="could lie along"):
        data.assign_coords(time=DAYS[:12]).attrib.fit(pot, dim=data.dims)


@pytest.mark.slow
@pytest.mark.parametrize("cycle", ["month", "season", "dayofyear"])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_climatology_is_matched_to_each_step(cycle, calendar):
    stamps = xr.date_range("2000", periods=160, freq="5D", calendar=calendar)
    values = np.random.default_rng(4).normal(size=(160, 3))
    data = xr.DataArray(values, {"time": stamps, "lat": [0.0, 1, 2]})
    groups = data.groupby(f"time.{cycle}")
    reference = groups.mean()
    with no_compute():
        result = data.chunk(time=50).attrib.anomaly(reference[::-1, ::-1].chunk())
    xr.testing.assert_allclose(result, (groups - reference).drop_vars(cycle))
    with pytest.raises(ValueError, match=f"reference has no {cycle}"):
        data.attrib.anomaly(reference[1:])


def test_time_under_two_names_is_not_crossed(factual):
    dated = factual.expand_dims(time=starts(YEARS[:3]))
    with pytest.raises(ValueError, match=r"rename\(year='time'\)"):
        xattrib.risk_ratio(dated, factual.expand_dims(year=YEARS[:3]), 301)
    with pytest.raises(ValueError, match=r"dt\.month"):
        xattrib.risk_ratio(dated, dated, xr.DataArray([300, 301], {"month": [1, 2]}))
    pooled = xattrib.risk_ratio(dated, factual.expand_dims(year=3), 301, dim=["member", "year"])
    assert_same_values(pooled.isel(time=0), pooled.isel(time=2))
