"""The words and tables for the joint synthesis, further climates and the analyst's choices."""

import numpy as np
import pytest

import xattrib
from tests import studies
from tests.api.test_synthesis import sources
from tests.results.test_study_summary import edited, ends, said
from xattrib._results import tree

OURS = "xattrib's own method, not the protocol's"
NINO = studies.GMST.copy(data=np.sin(np.arange(101))).rename("nino")


@pytest.fixture(scope="module")
def study():
    return studies.run(*studies.data(), "normal")


@pytest.fixture(scope="module")
def everything():
    covariates = {"gmst": studies.GMST, "nino": NINO}
    fits = (
        {name: record.attrib.trend(covariates, "normal") for name, record in group.items()}
        for group in studies.data(scales=(1, 1, 1, 1, 3))
    )
    return xattrib.study(
        *fits,
        **studies.SETTINGS | {"future_warming": [0.5, 0.8]},
        counterfactuals={"since 2000": {"year": 2000}, "neutral": {"nino": 0}},
        grades={"seasons": {"m0": "bad", "m1": "reasonable"}},
        exclude={"m2": "no {monsoon}"},
        include={"m4": "the finest grid"},
        period=20,
        observed_at="period",
        weighted=False,
    )


def filled(study, *joint):
    protocol = ends("risk_ratio", 19, 0.2, 9.2e7)
    study = edited(study, "past", risk_ratio_n_filled=3, risk_ratio_n_sources=4, **protocol)
    return edited(
        edited(study, "observed", risk_ratio_use=1), "joint", **ends("risk_ratio", *joint)
    )


def test_the_joint_ratio_leads_only_where_a_ratio_was_filled(study):
    assert "joint" not in said(study)
    text = said(filled(study, 48, 3, np.inf))
    assert "is 48 times (95% interval 3.0 to infinity) as likely" in text.split(". ")[0]
    assert text.index(OURS) < text.index("The protocol's risk ratio is 19 (0.20 to 92 million)")
    assert "For the protocol's ratio alone, in A and B, the risk ratio was unbounded" in text
    assert "outside those two" not in text
    assert "joint" not in said(filled(study, np.nan, np.nan, np.nan))


def test_an_infinite_joint_ratio_leads_with_its_bound(study):
    assert "is at least 9.3 times" in said(filled(study, np.inf, 9.3, np.inf)).split(". ")[0]


def test_a_combined_ratio_outside_the_groups_is_explained(study):
    study = filled(study, [105, 109, 48], 3, np.inf)
    assert "observations alone give a joint risk ratio of 100 (" in said(study)
    assert "lies outside those two, because" in said(study)
    for phrase in ("lies outside the two groups' own, because", OURS):
        assert phrase in said(study["joint"])


def test_a_map_counts_the_joint_ratios_and_then_the_protocols():
    text = said(filled(studies.with_an_empty_cell(), 48, 3, np.inf))
    joint = text.index("median risk ratio is 48: the event is clearly more likely in 6 cells")
    protocol = text.index("median risk ratio is 19: the event is clearly more likely in 0 cells")
    assert joint < text.index(OURS) < protocol


def test_each_further_climate_has_a_line_with_its_own_ratio(everything):
    study = everything.copy(deep=True)
    study["past"]["risk_ratio"].loc["combined"] = [11, 22, 33]
    study["future"]["risk_ratio"].loc["combined"] = [44, 55]
    text = said(study)
    for phrase in (
        "is 11 times",
        'the climate of 2000 ("since 2000"), the study gives a risk ratio of 22',
        "says nothing about warming, the study gives a risk ratio of 33",
        "0.5 °C warmer than today, such a value would be 44 times",
        "0.8 °C warmer than today, the models give a risk ratio of 55",
    ):
        assert phrase in text
    text = said(study.sel(counterfactual="neutral", future_warming=0.8))
    for phrase in ("is 33 times", "as in an equally warm climate with nino at 0", "be 55 times"):
        assert phrase in text
    for phrase in ("cooler", "2000", "0.5 °C warmer", "Only gmst differs"):
        assert phrase not in text


def test_climates_are_no_places_and_keep_their_labels(everything):
    study = tree.read(everything, "summary")
    assert not study.cells
    assert list(study.counterfactuals) == ["pre-industrial", "since 2000", "neutral"]
    assert [each.attrs["future_warming"] for each in study.futures.values()] == [0.5, 0.8]
    with pytest.raises(ValueError, match="without drop=True"):
        everything.sel(counterfactual="neutral", drop=True).attrib.summary()


def test_the_analysts_choices_are_told_with_their_reasons(everything):
    text = said(everything)
    for phrase in (
        "The observed records and the models were asked about a 1-in-20-year event",
        "The synthesis is unweighted",
        "graded m0 bad for seasons",
        "graded m1 only reasonable for seasons",
        "excluded m2 (no {monsoon})",
        "included m4 (the finest grid)",
    ):
        assert phrase in text
    assert "was held at" not in text
    assert "m0: bad by the user's grade for seasons" in said(everything["evaluation"])
    table = everything.attrib.table("evaluation")
    assert table.loc["m0", "analyst_grade [seasons]"] == "bad"
    assert table.loc["m2", "reason"] == "no {monsoon}"
    assert everything.attrib.table("joint").index.names == ["counterfactual", "synthesis"]


@pytest.mark.parametrize(("lower", "is_conflict"), [(2.5, True), (1.5, False)])
def test_a_synthesis_made_by_hand_tells_of_a_conflict(lower, is_conflict):
    observed, simulated = (
        sources([row], "intensity_change", units="K").merge(sources([[4, 2, 9]]), compat="override")
        for row in ([1, 0, 2], [3, lower, 6 - lower])
    )
    result = xattrib.synthesis(observed, simulated)
    assert ("models conflict" in said(result)) == is_conflict
    assert "conflict" not in said(result.sel(synthesis=["observed", "combined"]))
