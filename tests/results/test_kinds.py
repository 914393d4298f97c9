"""The table of kinds, and the settings that a description reads."""

from pathlib import Path

import pytest
import xarray as xr

from xattrib._results import kinds
from xattrib._results.reading import describe

STORED = Path(__file__).parents[1] / "stored"


def stored(name, release="0.2.0-7db598d"):
    return xr.load_dataset(STORED / release / f"{name}.nc")


def said(result):
    return " ".join(result.attrib.summary().split())


@pytest.mark.parametrize("kind", kinds.KINDS, ids=lambda kind: kind.name)
def test_each_row_names_functions_that_exist(kind):
    assert callable(kinds.function(kind.summary))
    assert callable(kinds.function(kind.table))
    assert callable(kinds.function(kind.figure, "xattrib.plot"))


@pytest.mark.parametrize(
    ("release", "name", "kind"),
    [
        ("0.1.0", "coverage", "coverage"),
        ("0.1.0", "fit", "parameters"),
        ("0.1.0", "synthesis", "synthesis"),
        ("0.1.0", "far", "estimates"),
        ("0.2.0-7db598d", "evaluation", "evaluation"),
        ("0.2.0-7db598d", "diagnostics", "diagnostics"),
        ("0.2.0-7db598d", "compound_parameters", "parameters"),
        ("0.2.0-7db598d", "compound_ratio", "estimates"),
    ],
)
def test_stored_results_are_recognised(release, name, kind):
    assert describe(stored(name, release)).kind.name == kind


@pytest.mark.parametrize("name", ["trend_ratio", "trend_parameters", "diagnostics"])
def test_a_summary_says_the_years_that_were_fitted(name):
    result = stored(name)
    assert "fitted to" not in said(result)
    result = result.assign_attrs(first_year=1950, last_year=2020)
    for part in (result, result.isel(lat=-1, lon=-1)):
        assert "in shift form, fitted to 1950 to 2020" in said(part)


@pytest.mark.parametrize(
    ("other", "ending"),
    [
        ({}, "another fit"),
        (
            {"against_last_year": 2000},
            "a separate normal fit in shift form, fitted to 1950 to 2000",
        ),
        (
            {"against_first_year": "none", "against_last_year": "none"},
            "a separate normal fit in shift form, gmst",
        ),
    ],
)
def test_the_other_trend_has_its_own_years(other, ending):
    result = stored("against_another_trend").assign_attrs(first_year=1950, last_year=2020, **other)
    del result.attrs["against_model"]
    assert f"fitted to 1950 to 2020, against {ending}" in said(result)


def test_each_trend_of_a_compound_has_its_own_years():
    years = {"first_first_year": 1950, "first_last_year": 2020}
    years |= {"second_first_year": 1960, "second_last_year": 2010}
    text = said(stored("compound_ratio").assign_attrs(years))
    assert "1950 to 2020, and a normal fit in shift form, fitted to 1960 to 2010" in text


@pytest.mark.parametrize(("form", "divisor"), [("shift", 1), ("scale", 300)])
def test_the_response_is_shown_only_where_it_is_not_the_slope(form, divisor):
    result = stored("trend_parameters").assign_attrs(form=form)
    result = result.assign(
        response=result.slope / divisor, response_stderr=result.slope_stderr / divisor
    )
    columns = " ".join(result.attrib.table().columns)
    for text in (said(result), said(result.isel(lat=-1, lon=-1)), columns):
        assert "slope" in text
        assert ("response" in text) == (form == "scale")
