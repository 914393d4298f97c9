"""What a study warns of, rejects, and says that it took as given."""

import warnings

import dask
import numpy as np
import pytest
import xarray as xr

import xattrib
from tests.studies import GMST, data, run, series
from tests.support import flagged

NINO = GMST.copy(data=np.random.default_rng(3).normal(0, 1, GMST.size)).rename("nino")
NINO.loc[2020] = 2.4
SETTINGS = {"year": 2020, "warming": 0.9, "period": 20}
KINDS = {"place": ((), False), "map": ((2, 2), False), "lazy map": ((2, 2), True)}


def said(result):
    return " ".join(result.attrib.summary().split())


def refuse_to_compute(*_, **__):
    raise AssertionError("Lazy data was computed.")


@pytest.fixture(params=KINDS)
def record(request):
    """A maker of records of one place, of a map, or of a lazy map."""
    cells, is_lazy = KINDS[request.param]

    def make(seed, last=2020, **options):
        made = series(seed, last, cells=cells, **options)
        return made.chunk(lat=1) if is_lazy else made

    return make


def study(observed, simulated, **options):
    with dask.config.set(scheduler=refuse_to_compute):
        return xattrib.study(observed, simulated, **SETTINGS | options)


@pytest.mark.parametrize("first", [NINO, -GMST], ids=["index", "falling"])
def test_a_first_covariate_that_does_not_rise_is_named_with_its_source(record, first):
    sound = record(1).attrib.trend({"x": GMST}, "normal")
    with pytest.warns(UserWarning, match=r"'x', does not rise .* in simulated\['m'\]\.") as caught:
        study({"A": sound}, {"m": record(2).attrib.trend({"x": first}, "normal")})
    assert len(caught) == 1


def test_a_first_covariate_with_a_grid_is_judged_only_in_memory():
    heat = series(1, 2020, cells=(2, 2))
    index = NINO + xr.zeros_like(heat.isel(year=0, drop=True))
    with pytest.warns(UserWarning, match="does not rise"):
        study({"A": heat.attrib.trend({"x": index}, "normal")}, {})
    study({"A": heat.chunk().attrib.trend({"x": index.chunk()}, "normal")}, {})


@pytest.mark.parametrize(
    "gmst",
    [GMST + 0.2 * NINO, GMST.where(GMST.year < 2025, -1), GMST.where(GMST.year < 1990, 1)],
    ids=["unsmoothed", "cooling after the event", "level over the record"],
)
def test_global_temperature_gets_no_warning(gmst):
    heat = series(1, 2020, first=1985)
    assert "past" in study({"A": heat.attrib.trend({"gmst": gmst}, "normal")}, {}).children


def test_every_warning_about_a_source_names_it(record):
    narrow = {"gmst": GMST / 100}  # so that the counterfactual is far outside its range
    observed = {"A": record(1).attrib.trend(GMST, "normal")}
    observed["B"] = record(2).attrib.trend(narrow, "normal")
    models = {"m": record(3).attrib.trend(narrow, "normal"), "n": observed["A"]}
    with pytest.warns(UserWarning, match="far outside") as caught:
        study(observed, models)
    openings = {str(each.message).split(": ")[0] for each in caught}
    assert openings == {"In observed['B']", "In simulated['m']"}
    with pytest.warns(UserWarning, match=r"^at\['gmst'\]"):
        observed["B"].return_level(20, at={"gmst": 5})


def test_observations_and_models_that_conflict_are_said_to(record):
    def made(extra):
        models = {name: record(seed).attrib.trend(GMST, "normal") for seed, name in enumerate("mn")}
        station = (record(0) + extra * GMST).attrib.trend(GMST, "normal")
        return study({"A": station}, models, include=list(models))

    for extra in (6, -6):
        where = "In 4 cells the" if "lat" in record(0).dims else "The"
        assert f"{where} observations and the models conflict" in said(made(extra))
    assert "conflict" not in said(made(0))


def bounded(heat):
    """Values that crowd against an upper limit, which a GEV fits with a shape under -0.5."""
    noise = np.random.default_rng(0).uniform(size=heat.year.size) ** 2
    return 0 * heat + 1.5 * GMST + 32 - 4 * heat.year.copy(data=noise)


def test_a_model_whose_fit_is_irregular_is_not_selected(record):
    fit = bounded(record(1)).attrib.trend(GMST)  # as its own reference, it would be good
    result = study({"A": fit}, {"m": fit})
    grades = result["evaluation"].to_dataset().compute()
    assert (grades["shape"] <= -0.5).all()
    assert not grades.selected.any()
    assert not grades.grade.any()
    assert "for an irregular fit" in said(result)
    assert "fit is irregular" in said(grades)
    assert study({"A": fit}, {"m": fit}, include="m")["evaluation"].selected.all()


def test_an_irregular_fit_is_bad_in_an_evaluation_by_hand(record):
    fitted = bounded(record(1)).attrib.trend(GMST).parameters_at({"gmst": 1})
    with dask.config.set(scheduler=refuse_to_compute):
        grades = xattrib.evaluate(fitted, fitted.expand_dims("source")).isel(source=0)
    assert not grades.selected.any()
    assert flagged(grades, "irregular_fit").all()


def test_a_synthesis_by_hand_warns_of_rejected_models_and_its_advice_works():
    result = run(*data(), "normal")
    observed, simulated = (result[name].to_dataset() for name in ("observed", "simulated"))
    with pytest.warns(UserWarning, match="not selected, .*'m3'"):
        xattrib.synthesis(observed, simulated, unbounded="fill")
    kept = simulated.where(simulated.selected, drop=True)
    by_hand = xattrib.synthesis(observed, kept, unbounded="fill")
    np.testing.assert_allclose(by_hand.risk_ratio, result["past"].risk_ratio)


def test_the_summary_says_where_other_covariates_were_held(record):
    def fit(seed, nino):
        return record(seed).attrib.trend({"gmst": GMST, "nino": nino}, "normal")

    same = study({"A": fit(1, NINO.assign_attrs(units="K"))}, {})
    assert "held as in 2020, with nino at 2.4 K." in said(same)
    mixed = study({"A": fit(1, NINO), "B": fit(2, NINO / 2)}, {"m": fit(3, -NINO)})
    assert "nino at 2.4 for A, as for the models; nino at 1.2 for B." in said(mixed)
    assert "held as" not in said(study({"A": record(1).attrib.trend(GMST, "normal")}, {}))


def test_a_study_stored_without_the_held_values_says_what_it_can(record):
    fit = record(1).attrib.trend({"gmst": GMST, "nino": NINO}, "normal")
    result = study({"A": fit}, {})
    result["observed"] = result["observed"].to_dataset().drop_vars("held")
    ending = ", with nino at 2.4." if "records" in result.children else "."
    assert f"other covariates are held as in 2020{ending}" in said(result)


def test_the_summary_names_each_prior_with_its_sources(record):
    def fit(seed, **options):
        return record(seed).attrib.trend(GMST, xattrib.GEV((-0.1, 0.05)), **options)

    result = study({"A": fit(1)}, {"m": fit(2, response_prior={"gmst": (1.5, 0.4)})})
    shape = "a normal prior on the shape, with mean -0.1 and standard deviation 0.05."
    assert f"Every source's fit has {shape}" in said(result)
    assert "fit to m has a normal prior on the response to gmst, with mean 1.5 and" in said(result)
    assert shape in said(result["observed"])
    assert "simulated sources were fitted with a prior on the response" in said(result["past"])


@pytest.mark.parametrize("choice", [{"quantile": 0.99}, {"level": 35.5}])
def test_the_summary_names_a_fit_to_few_peaks(record, choice):
    days = xr.concat([record(seed, first=1991) for seed in range(60)], "day")
    few, many = (
        days.attrib.trend(GMST, xattrib.POT(per_block=60, **each), dim=["year", "day"])
        for each in (choice, {"quantile": 0.8})
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"In observed\['few'\]: The fit rests on")
        result = study({"many": many, "few": few}, {}, event={"few": 37})
    fitted = int(result["observed"].intensity_change.sel(source="few").count())
    where = f"In {fitted} cells a source's" if "lat" in days.dims else "In few, the"
    assert f"{where} fit rests on under" in said(result)
    assert "peaks" not in said(study({"many": many}, {}))
    if "quantile" in choice:  # as it was stored before it had the count
        result["observed"] = result["observed"].to_dataset().drop_vars("n_peaks")
        assert f"{where} fit rests on under" in said(result)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(Zarr|zarr)")
@pytest.mark.parametrize("store", ["netcdf", "zarr"])
def test_covariates_with_spaces_and_slashes_are_told_and_stored(record, store, tmp_path):
    def fit(seed):
        named = {"global temp": GMST, "Nino3/4": NINO}
        return record(seed).attrib.trend(named, "normal", response_prior={"Nino3/4": (0, 1)})

    result = study({"A": fit(1)}, {"m": fit(2)}, future_warming=0.5)
    for phrase in ("Only global temp differs", "with Nino3/4 at 2.4.", "response to Nino3/4,"):
        assert phrase in said(result)
    getattr(result, f"to_{store}")(tmp_path / "study")
    with xr.open_datatree(tmp_path / "study", engine=store.replace("netcdf", "netcdf4")) as opened:
        assert said(opened) == said(result)
