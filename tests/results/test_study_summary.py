import re

import numpy as np
import pytest
import xarray as xr

import xattrib
from tests import studies


def said(study):
    return " ".join(study.attrib.summary().split())


def edited(study, group, **values):
    """With these values in every entry of a group."""
    study = study.copy(deep=True)
    for name, value in values.items():
        study[group][name].values[...] = value
    return study


def ends(name, *cell):
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), cell, strict=True))


@pytest.fixture(scope="module")
def study():
    return studies.run(*studies.data(), "normal", exclude=["m1"])


@pytest.fixture(scope="module")
def grid():
    return studies.with_an_empty_cell()


def test_the_finding_comes_first_and_the_caveats_name_their_sources(study):
    found = ends("risk_ratio", 7.43, 1.52, 3412) | ends("intensity_change", 1.44, 0.81, 2.07)
    text = said(edited(study, "past", **found))
    assert text.startswith(
        "With observations and models combined, a value as high as that of 2020 (tas) is 7.4 times "
        "(95% interval 1.5 to 3,400) as likely today as in a climate 0.9 °C cooler. An equally "
        "rare event is 1.4 °C higher (0.8 to 2.1)."
    )
    for phrase in ("in the fit to A and B", "excluded m1", "rejected m3", "0.8 °C warmer"):
        assert phrase in text
    assert "filled" not in text


def test_a_ratio_under_one_is_also_less_likely(study):
    found = ends("risk_ratio", 0.25, 0.1, 1.2) | ends("intensity_change", -1.0, -2.0, 0.3)
    text = said(edited(study, "past", **found))
    assert "cooler, or 4.0 times less likely." in text
    assert "1.0 °C lower (2.0 lower to 0.3 higher)" in text
    assert "consistent with no change in likelihood or in intensity" in text


@pytest.mark.parametrize(("ratio", "end"), [(np.inf, "lower"), (0, "upper")])
def test_mostly_filled_ratios_give_way_to_the_change_and_the_own_bounds(study, ratio, end):
    study = study.drop_nodes("joint")
    study = edited(study, "past", risk_ratio_n_filled=3, risk_ratio_n_sources=4)
    study = edited(study, "simulated", risk_ratio=ratio)
    own = {"risk_ratio": ratio, f"risk_ratio_{end}": [3.14, 0.5], "risk_ratio_use": [1, 2]}
    text = said(edited(study, "observed", **own))
    assert re.match(
        r"With [a-z ]+, a value as rare as that of 2020 \(tas\) is [\d.]+ °C higher", text
    )
    assert f"own {end} bounds on the risk ratio are 3.1 in A, 0.50 in B" in text
    assert "In A, the risk ratio was unbounded, and was filled" in text
    assert "In B, the risk ratio had no usable interval and was dropped" in text


def test_a_wide_combination_is_set_against_its_sources(study):
    found = ends("risk_ratio", 20, 0.5, 2e4) | {"risk_ratio_spread": 1}
    study = study.drop_nodes("joint")
    study = edited(study, "past", risk_ratio_n_filled=3, risk_ratio_n_sources=4, **found)
    study = edited(study, "simulated", **ends("risk_ratio", 30, 2, np.inf))
    own = ends("risk_ratio", np.inf, [3, np.inf], np.inf)
    text = said(edited(study, "observed", risk_ratio_use=[1, 2], **own))
    assert "wholly above 1 in 1 of 2 observed records" in text
    assert "3 of its 4 ratios were unbounded" in text
    assert "widened by filling and by the spread between sources" in text
    assert "In B, the risk ratio's whole interval is at infinity" in text
    assert "infinity in B" not in text


def test_the_variable_is_not_called_after_a_source(study):
    named = study.copy()
    named.attrs = study.attrs | {"variable": "A"}
    assert "that of 2020 is" in said(named)
    assert named.attrs["variable"] == "A"


def test_a_group_names_its_period_and_a_lone_role(study):
    assert "the given return period" not in said(study["simulated"])
    assert "1-in-" in said(study["simulated"])
    combined = study["future"].to_dataset().sel(synthesis="combined")
    assert "only simulated sources" in said(combined)
    assert "There are only" not in said(study["past"].to_dataset().sel(synthesis="combined"))


def test_a_lower_tail_in_percent():
    observed, _ = studies.data()
    dry = {"A": (1000 / observed["A"]).assign_attrs(units="mm")}
    study = studies.run(dry, {}, "lognormal", {"tail": "lower"})
    text, change = said(study), study["past"].intensity_change[-1].item()
    assert "A value as low as" in text
    shown = float(re.search(r"event is ([\d.]+)% smaller", text)[1])
    assert shown == pytest.approx(-change, abs=0.05)
    assert "has no models, so this rests on the observations alone" in text


def test_no_selected_model_a_held_period_and_failed_fits():
    observed, simulated = studies.data(scales=(4, 1))
    observed["A"].loc[2020] = 25
    observed["B"][:] = simulated["m1"][:] = np.nan
    text = said(studies.run(observed, simulated, "normal", constrain=True))
    for phrase in (
        "No model was selected, so this rests on the observations alone, and there is no proj",
        "held at 2 for the change",
        "No fit could be made for the evaluation of m1",
        "No fit could be made to B",
        "no constrained result",
    ):
        assert phrase in text
    assert "would be" not in text


def test_a_map_is_counted_and_each_of_its_cells_has_a_summary(grid):
    text = said(grid)
    rose = int((grid["past"].risk_ratio_lower.sel(synthesis="combined") > 1).sum())
    assert f"clearly more likely in {rose} cell" in text
    assert "in 6 cells, each" in text
    assert "1 has no interval" in text
    assert said(grid.isel(lat=[1], lon=[2])) == said(grid.isel(lat=1, lon=2))
    empty = said(grid.isel(lat=0, lon=0))
    assert "No fit could be made to A and B" in empty
    assert not re.search(r"\bnan\b", empty)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(Zarr|zarr)")
@pytest.mark.parametrize("kind", ["study", "grid"])
@pytest.mark.parametrize("store", ["netcdf", "zarr"])
def test_a_stored_study_says_the_same_when_opened_lazily(kind, store, request, tmp_path):
    study = request.getfixturevalue(kind)
    getattr(study, f"to_{store}")(tmp_path / "study")
    engine = store.replace("netcdf", "netcdf4")
    with xr.open_datatree(tmp_path / "study", engine=engine, chunks={}) as opened:
        assert said(opened) == said(study)
        for group in ("evaluation", "past"):
            ours, theirs = (each.attrib.table(group) for each in (opened, study))
            assert ours.to_dict() == theirs.to_dict()
        assert opened["past"].risk_ratio.chunks


def test_a_group_is_a_result_of_its_own(study):
    past = study["past"]
    assert past.attrib.summary() == xattrib.summary(past.to_dataset())
    assert past.attrib.table().equals(study.attrib.table("past"))
    assert study.attrib.table("evaluation").loc["m3", "grade"] == "bad"
    for group in (None, "records", "passed"):
        with pytest.raises(ValueError, match=r"Choose from \['observed'"):
            study.attrib.table(group)


@pytest.mark.parametrize("method", ["summary", "table", "plot", "report"])
def test_other_trees_are_refused(study, method, tmp_path):
    arguments = {"table": ["past"], "report": [tmp_path / "page.html"]}.get(method, [])
    later = study.copy()
    later.attrs = study.attrs | {"xattrib_format_version": 3}
    for tree, message in (
        (xr.DataTree.from_dict({"a": xr.Dataset({"tas": 1})}), "needs a study"),
        (later, "format version 3.*Upgrade"),
        (study.drop_nodes("evaluation"), "lacks its group 'evaluation'"),
    ):
        with pytest.raises(ValueError, match=message):
            getattr(tree.attrib, method)(*arguments)
    assert not list(tmp_path.iterdir())


def test_a_selection_of_sources_is_refused(study):
    for selection in (0, [0]):
        with pytest.raises(ValueError, match="lost entries along 'source'"):
            study.isel(source=selection).attrib.summary()
