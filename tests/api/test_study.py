import dask
import numpy as np
import pytest
import xarray as xr

import xattrib
from tests.studies import GMST, SETTINGS, data, run, series
from tests.support import flagged
from xattrib._study import records

JOIN = {"coords": "minimal", "compat": "override"}
LEVEL = {"confidence_level": 0.95}
INTERVALS = [n + e for n in ("risk_ratio", "intensity_change") for e in ("", "_lower", "_upper")]
TODAY = float(GMST.sel(year=2020))


def climates(factual, counterfactual):
    return {"factual": {"gmst": factual}, "counterfactual": {"gmst": counterfactual}, **LEVEL}


def stacked(pairs):
    parts = [xr.merge(pair, compat="override")[INTERVALS].reset_coords(drop=True) for pair in pairs]
    return xr.concat(parts, "source")


def assert_close(found, expected, names=INTERVALS):
    for name in names:
        np.testing.assert_allclose(found[name], expected[name], 1e-5, 1e-9, err_msg=name)


def assert_same_studies(found, expected):
    for name in set(expected.children) - {"records"}:
        ours = found[name].to_dataset()
        assert_close(ours, expected[name], ours.data_vars)


@pytest.fixture(scope="module")
def study():
    return run(*data())


def test_it_equals_the_same_calls_made_by_hand(study):
    observed, simulated = data()
    past, future = climates(TODAY, TODAY - 0.9), climates(TODAY + 0.8, TODAY)
    periods, pairs = [], []
    for record in observed.values():
        fit, event = record.attrib.trend(GMST), record.sel(year=2020).item()
        periods.append(
            np.clip(fit.probability(event, at=past["factual"]).return_period.item(), 2, 1000)
        )
        pairs.append([fit.risk_ratio(event, **past), fit.intensity_change(periods[-1], **past)])
    assert_close(study["observed"], ours := stacked(pairs))
    np.testing.assert_allclose(study["observed"].period, periods)

    def parameters(record):
        return record.attrib.trend(GMST).parameters_at(past["factual"], **LEVEL)

    theirs = [parameters(record.sel(year=slice(1960, 2020))) for record in simulated.values()]
    grades = xattrib.evaluate(parameters(observed["A"]), xr.concat(theirs, "source", **JOIN))
    assert_close(study["evaluation"], grades, set(grades) - {"status"})
    assert grades.selected.values.tolist() == [True, True, True, False]

    steps = [("simulated", "past", 2020, past, "factual", ours)]
    steps += [("projected", "future", 2045, future, "counterfactual", None)]
    for group, pooled, last, asked, period_in, beside in steps:
        fits = [record.sel(year=slice(last)).attrib.trend(GMST) for record in simulated.values()]
        models = stacked(
            [
                fit.risk_ratio(period=periods[0], period_in=period_in, **asked),
                fit.intensity_change(periods[0], **asked),
            ]
            for fit in fits
        )
        assert_close(study[group], models)
        expected = xattrib.synthesis(
            beside, models.isel(source=[0, 1, 2]), unbounded="fill", **LEVEL
        )
        assert_close(study[pooled], expected)
        assert study[group].risk_ratio_use[-1] == 3
        assert not flagged(study[pooled], "sources_dropped").any()


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_each_cell_of_a_map_is_a_study_of_its_own(lazy):
    observed, simulated = data((2, 2), scales=(1, 1.1))
    observed["A"][:10, 0, 1] = np.nan  # the reference starts later here
    observed["B"][-1, 1, 0] = np.nan  # and this source has no event here
    simulated["m0"][:, 1, 1] *= 4
    observed["B"], simulated["m1"] = observed["B"][:, ::-1], simulated["m1"][:, :, ::-1]
    given = [
        {k: v.chunk(lat=1) if lazy else v for k, v in g.items()} for g in (observed, simulated)
    ]
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        whole = run(*given)
    assert "records" not in whole
    assert bool(whole["past"].risk_ratio.chunks) == lazy
    whole = whole.compute()
    assert whole["evaluation"].selected.sel(source="m0").values.tolist() == [[1, 1], [1, 0]]
    for place in ({"lat": 0, "lon": 10}, {"lat": 10, "lon": 0}, {"lat": 10, "lon": 10}):
        alone = run(*({k: v.sel(place) for k, v in g.items()} for g in (observed, simulated)))
        assert_same_studies(whole.sel(place), alone)


@pytest.mark.parametrize(
    ("model", "fit"), [("gev", {}), ("gumbel", {"form": "scale"}), ("lognormal", {"tail": "lower"})]
)
def test_every_source_is_given_in_the_units_of_the_reference(model, fit):
    groups = data(scales=(1, 1.1))
    is_rain = bool(fit)
    groups = [
        {k: v.assign_attrs(units="mm" if is_rain else "degC") for k, v in g.items()} for g in groups
    ]
    expected = run(*groups, model, fit)
    for group, name in zip(groups, ("B", "m0"), strict=True):
        other = group[name] / 10 if is_rain else group[name] * 1.8 + 32
        group[name] = other.assign_attrs(units="cm" if is_rain else "degF")
    found = run(*groups, model, fit)
    assert_same_studies(found, expected)
    np.testing.assert_allclose(found["records"].value, expected["records"].value)
    assert found["past"].intensity_change.units == ("%" if is_rain else "degC")


def test_an_event_outside_the_record_may_be_given_or_left_to_the_period():
    observed, _ = data()
    short = {name: record.sel(year=slice(2019)) for name, record in observed.items()}
    found = run(short, {}, event={"A": "307.65 K"})["observed"]
    np.testing.assert_allclose(found.event, [34.5, np.nan])
    assert not found.event_in_fit.any()
    assert found.period[1] == found.period[0] == found.return_period[0]
    asked = climates(TODAY, TODAY - 0.9)
    expected = short["B"].attrib.trend(GMST).risk_ratio(period=found.period[0].item(), **asked)
    assert_close(found.isel(source=1), expected, INTERVALS[:3])
    with pytest.raises(ValueError, match=r"observed\['A'\].*no value for 2020.*event=.*period="):
        run(short, {})


def test_a_period_from_the_data_is_held_within_its_limits():
    found = run(data()[0], {}, "gumbel", event={"A": 42, "B": 30})
    assert found["observed"].period.values.tolist() == [1000, 2]
    assert found["past"].period == 1000


@pytest.mark.parametrize("has_models", [False, True])
def test_with_no_model_selected_the_observations_stand_alone(has_models):
    observed, simulated = data(scales=[4] * has_models)
    found = run(observed, simulated)
    past = found["past"].to_dataset()
    assert_close(past.sel(synthesis="combined"), past.sel(synthesis="observed"))
    assert past.risk_ratio.sel(synthesis="combined") > 1
    assert flagged(past, "no_data").values.tolist() == [False, True, False]
    assert ("future" in found) == has_models


def test_models_that_cannot_be_fitted_are_flagged_and_left_out(study):
    observed, simulated = data()
    simulated |= {"constant": 0 * series(5) + 30, "too late": series(6, first=2030)}
    found = run(observed, simulated, include=["constant"])
    assert_close(found["past"], study["past"])
    assert flagged(found["simulated"], "fit_failed").values.tolist()[-2:] == [True, False]
    assert flagged(found["simulated"], "no_data").values.tolist()[-2:] == [False, True]
    assert found["simulated"].risk_ratio_use.values.tolist()[-2:] == [2, 3]


def test_judgement_overrides_the_grades(study):
    found = run(*data(), include=["m3"], exclude="m0")["evaluation"]
    assert found.selected.values.tolist() == [False, True, True, True]
    np.testing.assert_array_equal(found.grade, study["evaluation"].grade)


def test_a_model_has_its_own_temperature_and_the_references_other_covariates():
    rng = np.random.default_rng(0)
    nino = [GMST.copy(data=rng.normal(size=101)) for _ in range(2)]
    members = xr.concat([series(3), series(4)], "member")
    warmth = GMST + xr.DataArray([14.0, 14.4], dims="member")
    model = members.attrib.trend({"gmst": warmth, "nino": nino[1]}, "normal")
    reference = series(1, 2020).attrib.trend({"gmst": GMST, "nino": nino[0]}, "normal")
    found = xattrib.study({"obs": reference}, {"model": model}, **SETTINGS, period=20)
    today = {"gmst": TODAY + 14.2, "nino": nino[0].sel(year=2020).item()}
    expected = model.between(None, 2020).return_level(20, at=today).return_level
    np.testing.assert_allclose(found["simulated"].return_level, expected)
    again, climate = records.refit(found["records"].to_dataset(), 1)
    assert climate == pytest.approx(today)
    assert_close(again.parameters, model.parameters, ["location", "scale", "slope"])


@pytest.mark.parametrize("form", ["shift", "scale"])
def test_the_constrained_result_has_priors_from_the_models(form):
    observed, simulated = data(scales=[1] * 6)
    held, fit = xattrib.GEV(shape_prior=(0.3, 0.2)), {"form": form}
    found = run(observed, simulated, held, fit, constrain=True, exclude=["m5"])["constrained"]
    fits = [
        record.sel(year=slice(2020)).attrib.trend(GMST, held, **fit).parameters_at({"gmst": 0})
        for record in list(simulated.values())[:5]
    ]
    shape, response = (
        (np.mean(values), np.std(values, ddof=1) * np.sqrt(1.2))
        for values in ([each[name].item() for each in fits] for name in ("shape", "response"))
    )
    trend = observed["A"].attrib.trend(
        GMST, xattrib.GEV(shape), response_prior={"gmst": response}, **fit
    )
    assert_close(
        found, trend.risk_ratio(34.5, "bayes", **climates(TODAY, TODAY - 0.9)), INTERVALS[:3]
    )
    assert "Outside the protocol" in found.attrs["comment"]


@pytest.mark.parametrize("models", [0, 4])
def test_under_five_models_give_no_constrained_result(models):
    found = run(*data(scales=[1] * models), constrain=True)["constrained"]
    assert found.risk_ratio.isnull()
    assert flagged(found, "no_data")


@pytest.mark.parametrize("method", ["bayes", "delta", xattrib.Bootstrap("percentile", 50)])
def test_every_method_gives_the_same_estimates(method):
    found, expected = (run(*data(scales=[1]), "gumbel", method=each) for each in (method, None))
    assert_close(found["simulated"], expected["simulated"], ["risk_ratio", "intensity_change"])
    assert found["simulated"].risk_ratio_lower != expected["simulated"].risk_ratio_lower


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.filterwarnings("ignore:.*Zarr format 3 specification")  # of Zarr before 3.1
@pytest.mark.parametrize("store", ["netcdf", "zarr"])
@pytest.mark.parametrize("cells", [(), (2,)])
def test_the_tree_is_stored_as_it_is_whatever_the_names(store, cells, tmp_path):
    observed, simulated = data(cells, scales=[1, 1, 1])
    simulated = dict(zip(["A", "a/b $x$ é", ""], simulated.values(), strict=True))
    tree = run(observed, {k: v.chunk() for k, v in simulated.items()}, "gumbel", constrain=True)
    getattr(tree, f"to_{store}")(tmp_path / "study")
    with xr.open_datatree(
        tmp_path / "study", engine={"netcdf": "netcdf4"}.get(store, store)
    ) as stored:
        assert stored.attrs == tree.attrs
        for name, group in tree.children.items():
            xr.testing.assert_equal(stored[name].to_dataset(), group.to_dataset())


def odd(covariates=GMST, record=None, **options):
    return {"odd": (series(3) if record is None else record).attrib.trend(covariates, **options)}


@pytest.mark.parametrize(
    ("simulated", "options", "message"),
    [
        (lambda: {"odd": series(3)}, {}, r"simulated\['odd'\] is a DataArray, not a Trend"),
        (lambda: [odd()], {}, "must map names"),
        (lambda: odd(tail="lower"), {}, r"\['odd'\] has the tail 'lower'"),
        (lambda: odd(form="scale"), {}, r"\['odd'\] has the form 'scale'"),
        (lambda: odd(GMST.rename("gsat")), {}, r"\['odd'\] has the covariates \['gsat'\]"),
        (lambda: odd(GMST[:60], series(3, 2009)), {}, r"\['odd'\].*'gmst' has no value for 2020"),
        (
            lambda: odd(record=series(3).assign_attrs(units="mm")),
            {},
            r"\['odd'\].*different things",
        ),
        (odd, {"include": ["even"]}, "include names 'even'"),
        (odd, {"exclude": ["A"]}, "exclude names 'A'"),
        (odd, {"include": ["odd"], "exclude": ["odd"]}, "in both"),
        (odd, {"event": {"odd": 3}}, "event names 'odd'"),
        (odd, {"event": 35}, "must map observed sources"),
        (odd, {"event": {"A": [34, 35]}}, r"\['A'\].*one value or a map"),
        (odd, {"period": [10, 20]}, "one number or a map"),
        (odd, {"period": 0.05}, "give 1/p"),
        (odd, {"warming": -1.2}, "above 0"),
        (odd, {"until": 2000}, "2020 or more"),
        (odd, {"future_warming": None}, "Give future_warming"),
        (odd, {"method": ["lrt", "delta"]}, "one method"),
    ],
)
def test_bad_input_is_refused_with_its_source(simulated, options, message):
    observed = {"A": series(1, 2020).attrib.trend(GMST)}
    with pytest.raises((TypeError, ValueError), match=message):
        xattrib.study(observed, simulated(), **SETTINGS | options)


def test_a_study_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setenv("XATTRIB_PROGRESS", "1")
    monkeypatch.setattr("xattrib._runtime.progress._DELAY", 0)
    run(*data(scales=[1]), "gumbel")
    assert "xattrib study" in capsys.readouterr().err


def test_changes_in_percent_need_one_zero():
    observed, _ = data()
    observed["B"] = (observed["B"] + 273.15).assign_attrs(units="K")
    with pytest.raises(ValueError, match=r"observed\['B'\].*where zero is"):
        run(observed, {}, "lognormal")


@pytest.mark.parametrize(
    ("last", "months", "doubt"),
    [
        ("2020-01-20", range(1, 13), "only 20 of its usual 365"),
        ("2020-12-31", [12, 1], "two seasons"),
    ],
)
def test_an_event_from_part_of_a_year_is_warned_of(last, months, doubt):
    time = xr.date_range("1990", last)
    time = time[time.month.isin(months)]
    days = {"A": xr.DataArray(np.random.default_rng(0).gumbel(size=len(time)), {"time": time})}
    model = xattrib.POT(0.9, per_block=round(30.4 * len(months)))
    with pytest.warns(UserWarning, match=doubt):
        run(days, {}, model)
    run(days, {}, model, event={"A": 7})
