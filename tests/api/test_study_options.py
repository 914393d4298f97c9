"""What analysts add to a study: further climates, their own judgement, and other conventions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xattrib
from tests.studies import GMST, SETTINGS, data, run, series
from tests.support import assert_same_values, bounds, no_compute
from xattrib._kernels.fits import batches

NINO = GMST.copy(data=np.random.default_rng(0).normal(size=GMST.size))
OTHERS = {"since 2000": {"year": 2000}, "less": {"warming": 0.4}, "neutral": {"nino": 0}}
QUICK = {"method": "delta", "period": 20}


def fits(cells=(), lazy=False):
    return [
        {
            name: (record.chunk() if lazy else record).attrib.trend({"gmst": GMST, "nino": NINO})
            for name, record in group.items()
        }
        for group in data(cells, scales=(1, 1.1))
    ]


def part(study, group, **labels):
    return study[group].to_dataset().sel(labels, drop=True)


@pytest.fixture(scope="module")
def several():
    options = SETTINGS | QUICK | {"future_warming": [0.8, 1.5], "counterfactuals": OTHERS}
    return xattrib.study(*fits(), **options)


@pytest.mark.parametrize(
    ("label", "warming"),
    [
        ("pre-industrial", 0.9),
        ("since 2000", (GMST.sel(year=2020) - GMST.sel(year=2000)).item()),
        ("less", 0.4),
    ],
)
def test_a_cooler_counterfactual_is_a_study_of_its_own(several, label, warming):
    alone = xattrib.study(*fits(), **SETTINGS | QUICK | {"warming": warming})
    for group in ("observed", "simulated", "past", "joint"):
        assert_same_values(part(several, group, counterfactual=label), part(alone, group), 1e-9)
    assert several["past"].counterfactual.values.tolist() == ["pre-industrial", *OTHERS]
    assert "counterfactual" not in several["evaluation"].coords


def test_each_future_is_a_study_of_its_own(several):
    alone = xattrib.study(*fits(), **SETTINGS | QUICK | {"future_warming": 1.5})
    for group in ("projected", "future", "joint_future"):
        assert_same_values(part(several, group, future_warming=1.5), part(alone, group), 1e-9)


def test_a_covariate_s_name_sets_its_value_and_the_rest_stay_as_today(several):
    today = {"gmst": GMST.sel(year=2020).item(), "nino": NINO.sel(year=2020).item()}
    climates = {"factual": today, "counterfactual": today | {"nino": 0}}
    own = fits()[0]["A"].risk_ratio(34.5, "delta", confidence_level=0.95, **climates)
    neutral = part(several, "observed", counterfactual="neutral", source="A")
    np.testing.assert_allclose(bounds(neutral), bounds(own))


def test_further_climates_cost_no_further_fit(monkeypatch):
    counts, original = [], batches.Fits._fit
    monkeypatch.setattr(batches.Fits, "_fit", lambda *args: counts.append(1) or original(*args))
    xattrib.study(*fits(), **SETTINGS | QUICK)
    plain = len(counts)
    options = {"future_warming": [0.8, 1.5], "counterfactuals": OTHERS}
    xattrib.study(*fits(), **SETTINGS | QUICK | options)
    assert len(counts) == 2 * plain


def test_a_lazy_map_takes_them_all(tmp_path):
    options = SETTINGS | QUICK | {"future_warming": [0.8], "counterfactuals": OTHERS}
    options |= {"grades": {"pattern": {"m0": "bad"}}, "include": {"m1": "the best we have"}}
    with no_compute():
        lazy = xattrib.study(*fits((2,), lazy=True), **options)
    lazy, study = lazy.compute(), xattrib.study(*fits((2,)), **options)
    for group in study.children:
        assert_same_values(part(lazy, group), part(study, group), 1e-9)
    study.to_netcdf(tmp_path / "study.nc")
    study.to_zarr(tmp_path / "study.zarr", zarr_format=2)
    for name, engine in (("study.nc", "netcdf4"), ("study.zarr", "zarr")):
        with xr.open_datatree(tmp_path / name, engine=engine) as stored:
            assert stored.identical(study)


def test_records_may_be_asked_about_the_period():
    observed, _ = data()
    study = run(observed, {}, observed_at="period")
    period, today = study["past"].period.item(), GMST.sel(year=2020).item()
    climates = {"factual": {"gmst": today}, "counterfactual": {"gmst": today - 0.9}}
    for name, record in observed.items():
        own = record.attrib.trend(GMST).risk_ratio(period=period, confidence_level=0.95, **climates)
        np.testing.assert_allclose(bounds(part(study, "observed", source=name)), bounds(own))
    assert study["observed"].event.values[0] == 34.5


def test_unweighted_groups_weigh_the_same():
    past = run(*data(), weighted=False, **QUICK)["past"]
    records, models, combined = np.log(past.risk_ratio.values)
    assert combined == pytest.approx((records + models) / 2)


@pytest.mark.parametrize("as_table", [False, True])
def test_the_analyst_s_grades_count_in_the_worst(as_table):
    grades = {"seasonal cycle": {"m0": "bad", "m3": "good"}, "pattern": {"m1": "Reasonable"}}
    plain = run(*data(), **QUICK)["evaluation"]
    graded = run(*data(), grades=pd.DataFrame(grades) if as_table else grades, **QUICK)
    evaluation = graded["evaluation"]
    assert plain.grade[0] > 0
    np.testing.assert_array_equal(evaluation.grade, np.minimum(plain.grade.values, [0, 1, 2, 2]))
    assert not evaluation.selected[0]
    assert evaluation.analyst_grade.values.tolist() == [[0, 3, 3, 2], [3, 1, 3, 3]]
    assert graded["joint"].n_sources[1] == evaluation.selected.sum()


def test_reasons_are_kept():
    study = run(*data(), include={"m3": "right for once"}, exclude={"m0": "no monsoon"}, **QUICK)
    assert study["evaluation"].reason.values.tolist() == ["no monsoon", "", "", "right for once"]
    assert study["evaluation"].selected.values[[0, 3]].tolist() == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counterfactuals": [{"year": 2000}]}, "must map names to climates"),
        ({"counterfactuals": {"x": 0.5}}, "how that climate differs"),
        ({"counterfactuals": {"x": {"enso": 0}}}, "names 'enso'"),
        ({"counterfactuals": {"x": {"year": 2000, "warming": 1}}}, "Keep one"),
        ({"counterfactuals": {"x": {"year": 2030}}}, "before the study's year"),
        ({"counterfactuals": {"x": {"year": 1800}}}, "no value for 1800"),
        ({"counterfactuals": {"x": {"warming": -1}}}, "above 0"),
        ({"counterfactuals": {"pre-industrial": {"year": 2000}}}, "another name"),
        ({"future_warming": []}, "each amount once"),
        ({"future_warming": [1, 1]}, "each amount once"),
        ({"future_warming": [1, -1]}, "above 0"),
        ({"grades": {"m0": "good"}}, "must map each criterion"),
        ({"grades": {"pattern": {"m9": "good"}}}, "names 'm9'"),
        ({"grades": {"pattern": {"m0": "fine"}}}, "'good', 'reasonable' or 'bad'"),
        ({"observed_at": "year"}, "'event' or 'period'"),
        ({"weighted": "no"}, "True or False"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(*data(scales=(1,)), **options)


def test_a_mapping_of_models_is_still_a_collection_of_their_names():
    observed, simulated = fits()
    study = xattrib.study(observed, simulated, include=simulated, **SETTINGS | QUICK)
    assert study["evaluation"].included.all()
    assert "reason" not in study["evaluation"].coords


def test_one_global_temperature_for_sources_on_other_baselines_gets_a_warning():
    observed = {"A": series(1, 2020).attrib.trend(GMST)}
    models = {"m": series(2).attrib.trend((GMST + 14).rename("gmst"))}
    options = QUICK | {"year": 2020, "warming": 1, "counterfactuals": {"zero": {"gmst": 0}}}
    with pytest.warns(UserWarning, match="baseline") as caught:
        xattrib.study(observed, models, **options)
    assert "give 'warming' or 'year'" in str(caught[0].message)


def test_a_year_s_cooling_reaches_cells_whose_labels_differ_by_rounding():
    def fit(seed, dtype):
        record = series(seed, cells=(3,)).assign_coords(lat=np.array([10.1, 20.5, 30.3], dtype))
        return record.attrib.trend({"gmst": GMST * (1 + record.lat / 100)}, "normal")

    options = QUICK | {"year": 2020, "warming": 1, "counterfactuals": {"then": {"year": 2000}}}
    study = xattrib.study({"A": fit(1, "float64")}, {"m": fit(2, "float32")}, **options)
    assert study["simulated"].risk_ratio.notnull().all()


def test_a_ratio_at_a_clipped_period_is_not_credited_to_the_event():
    study = run({"A": series(1, 2020)}, {}, event={"A": 30}, observed_at="period")
    assert study["past"].period == 2
    assert "1-in-2-year high value" in " ".join(study.attrib.summary().split())
