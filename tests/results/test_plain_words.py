import dataclasses
import re

import numpy as np
import pytest

from tests import studies
from xattrib._results import tree
from xattrib._results._text.study import plain

INF, NAN = np.inf, np.nan
ENDS = ("", "_lower", "_upper")


@pytest.fixture(scope="module")
def study():
    return tree.read(studies.run(*studies.data(), "normal"), "report")


def edited(study, group, row=slice(None), **variables):
    """The study with these values. A triple is an estimate with its bounds."""
    dataset = study[group].copy(deep=True)
    for name, value in variables.items():
        for end, number in zip(ENDS, np.atleast_1d(value), strict=False):
            dataset[name + end].values[row if dataset[name].ndim else ()] = number
    return dataclasses.replace(study, groups={**study.groups, group: dataset})


def with_attrs(study, **attrs):
    return dataclasses.replace(study, attrs={**study.attrs, **attrs})


def without(study, *names):
    groups = {name: group for name, group in study.groups.items() if name not in names}
    return dataclasses.replace(study, groups=groups)


def in_percent(study):
    past = study["past"].assign_attrs(relative=1)
    past["intensity_change"] = past["intensity_change"].assign_attrs(units="%")
    return dataclasses.replace(study, groups={**study.groups, "past": past})


def test_the_usual_finding(study):
    study = edited(study, "past", risk_ratio=(58, 3.9, 810), intensity_change=(1.43, 1, 2))
    study = edited(edited(study, "observed", return_period=21), "past", period=21)
    assert plain.finding(study) == [
        "In today's climate, a value as high as that of 2020 (tas) comes about once in 20 years.",
        "Such an event is about 60 times as likely today as in a world 0.9 °C cooler (the range is "
        "from 3 to 900 times as likely).",
        "It is about 1.4 °C higher than an equally rare event in that world.",
        f"This rests on 2 weather records and {int(study.n_selected)} climate models.",
    ]


@pytest.mark.parametrize(
    ("ratio", "phrases"),
    [
        ((3, 0.6, 14), ["cannot tell whether", "from 40% less likely to 15 times as likely"]),
        ((3, 1, 14), ["cannot tell whether"]),
        ((INF, 0, INF), ["cannot tell whether", "from far less likely to far more likely"]),
        ((0.25, 0.11, 0.45), ["about 4 times less likely today than", "from 2 to 10 times less"]),
        ((0.7, 0.62, 0.81), ["about 30% less likely", "from 15% to 40% less likely"]),
        ((INF, 14.9, INF), ["is at least 10 times as likely today as in a world 0.9 °C cooler."]),
        ((1.5e25, 2e9, INF), ["at least 10,000 times as likely"]),
        ((0, 0, 0.03), ["at least 30 times less likely"]),
        ((INF, INF, INF), ["is far more likely today than"]),
        ((48, 2.99, INF), ["about 50 times", "(at least 2 times as likely, and perhaps far more)"]),
        ((2.2, 1.004, 9), ["about 2 times", "though the change could be very small"]),
        ((INF, 1.004, INF), ["is more likely today than"]),
        ((4, 1.999, 9), ["from 90% more likely to 9 times as likely"]),
        ((1.4, 1.2, 1.96), ["about 40% more likely", "from 20% more likely to 2 times as likely"]),
        ((NAN, NAN, NAN), ["cannot put a number"]),
        ((5, NAN, NAN), ["cannot put a number"]),
    ],
)
def test_the_words_for_a_ratio(study, ratio, phrases):
    sentence = plain.finding(edited(study, "past", risk_ratio=ratio))[1]
    assert [phrase for phrase in phrases if phrase not in sentence] == []


def test_a_filled_ratio_gives_way_to_the_joint_one_or_else_to_its_bound(study):
    study = edited(study, "past", risk_ratio=(900, 4.2, 1e9), risk_ratio_n_filled=5)
    study = edited(study, "joint", risk_ratio=(31, 6.5, 77))
    assert "about 30 times as likely" in plain.finding(study)[1]
    stored = without(study, "joint")
    assert "is at least 4 times as likely" in plain.finding(stored)[1]
    unclear = edited(stored, "past", risk_ratio=(900, 0.19, 1e9))
    assert "cannot put a number" in plain.finding(unclear)[1]


@pytest.mark.parametrize(
    ("tail", "is_relative", "event", "change", "phrase"),
    [
        ("upper", False, 30, (0.4, -0.1, 1), "no clear change in its strength."),
        ("upper", False, 30, (-0.84, -1, -0.1), "0.8 °C lower than an equally rare event in that"),
        ("lower", False, -9, (2.04, 1, 3), "that world, and so less extreme."),
        ("lower", False, -9, (-2.04, -3, -1), "that world, and so more extreme."),
        ("upper", True, 80, (12.4, 3, 20), "about 12% higher"),
        ("lower", True, 80, (-99.7, -100, -3), "about 99.7% lower"),
        ("lower", True, 80, (-20, -30, -3), "that world, and so more extreme."),
        ("lower", True, -8, (20, 3, 30), "20% larger than an equally rare event in that world."),
        ("upper", False, 30, (NAN, NAN, NAN), "cannot put a number on the change in its strength"),
    ],
)
def test_the_words_for_a_change(study, tail, is_relative, event, change, phrase):
    study = edited(with_attrs(study, tail=tail), "past", intensity_change=change)
    study = edited(in_percent(study) if is_relative else study, "observed", event=event)
    assert phrase in plain.finding(study)[2]


def test_a_conflict_quotes_both_sides_and_not_their_combination(study):
    study = edited(study, "past", 0, risk_ratio=(0.2, 0.1, 0.4), intensity_change=(-2, -3, -1))
    study = edited(study, "past", 1, risk_ratio=(8, 4, 20), intensity_change=(1.5, 1, 2))
    _, conflict, observed, simulated = plain.finding(study)
    assert "disagree" in conflict
    assert observed.endswith("is about 5 times less likely today, and about 2.0 °C lower.")
    assert simulated.endswith("is about 8 times as likely today, and about 1.5 °C higher.")


def test_observations_alone_confirm_no_cause():
    observed, simulated = studies.data(scales=(5,))
    for models, missing in (({}, "no climate model"), (simulated, "no suitable climate model")):
        last = plain.finding(tree.read(studies.run(observed, models, "normal"), "report"))[-1]
        assert f"2 weather records alone, with {missing} to confirm that warming is" in last


def test_no_estimate_is_not_told_as_no_change(study):
    nothing = (NAN, NAN, NAN)
    sentences = plain.finding(edited(study, "past", risk_ratio=nothing, intensity_change=nothing))
    assert sentences[1:] == [
        "Its data gave no result.",
        "That does not mean that nothing has changed.",
    ]


@pytest.mark.parametrize(
    ("own", "asked", "ending"),
    [
        (1.2, 2, "in most years, but the study is about one that comes about once in 2 years."),
        (INF, 1000, "it comes, but the study is about one that comes about once in 1,000 years."),
        (23, 20, "(tas) comes about once in 20 years."),
    ],
)
def test_the_event_is_told_apart_from_the_period_that_was_asked(study, own, asked, ending):
    study = edited(edited(study, "observed", return_period=own), "past", period=asked)
    sentence = plain.finding(with_attrs(study, period_from="argument"))[0]
    assert sentence.startswith("In today's climate, a value as high as that of 2020")
    assert sentence.endswith(ending)


def test_a_period_that_is_not_in_years_is_a_chance(study):
    records = study["records"].isel(year=slice(None, None, 2))
    study = dataclasses.replace(study, groups={**study.groups, "records": records})
    study = edited(edited(study, "observed", return_period=48), "past", period=48)
    assert plain.finding(study)[0].endswith("has a chance of about 1 in 50.")


def test_a_map_counts_its_places():
    study = tree.read(studies.with_an_empty_cell(), "report")
    study = edited(study, "past", risk_ratio=(3, 2, 4), intensity_change=(1, -1, 2))
    study = edited(study, "past", np.s_[:, 0, 0], risk_ratio=(NAN, NAN, NAN))
    study = edited(study, "past", np.s_[:, 1, :2], risk_ratio=(0.5, 0.2, 0.9))
    opening, chance, strength, _ = plain.finding(study)
    assert opening.startswith("In 6 places, the study compares today with a world 0.9 °C cooler")
    assert "more likely in 3 places, and clearly less likely in 2, with no result in 1." in chance
    assert "not clearly higher or lower in any place" in strength


def ratios_in(text):
    """The ratios that a text states, read as a reader would."""
    shared = r"from ([\d,]+%?) to ([\d,]+%? ((?:times )?\w+ likely))"
    text = re.sub(shared, r"from \1 \3 to \2", text)
    stated = []
    for size, unit, sense in re.findall(r"(far|[\d,]+)(%| times|) (as|more|less) likely", text):
        number = INF if size == "far" else float(size.replace(",", ""))
        if unit == "%":
            stated.append(1 - number / 100 if sense == "less" else 1 + number / 100)
        else:
            stated.append(1 / number if sense == "less" else number)
    return stated


def test_the_words_agree_with_random_numbers(study):
    rng, kinds = np.random.default_rng(23), set()
    for _ in range(400):
        logs = rng.choice([0.01, 0.3, 2, 8]) * (rng.normal(0, 1.5) + rng.normal(size=3))
        lower, value, upper = np.exp(np.sort(logs))
        lower, upper = np.where(rng.random(2) < 0.15, [0, INF], [lower, upper])
        sentence = plain._chance(edited(study, "past", risk_ratio=(value, lower, upper)))
        claim, _, doubt = sentence.partition(" (")
        assert not re.search(r"\de[-+]|\b1 times|\b0%|100%|\binf|nan", sentence)
        assert ("cannot tell" in claim) == (lower <= 1 <= upper)
        if "cannot tell" not in claim:
            assert ("less likely" in claim) == (upper < 1)
        if "about" in claim:
            (stated,) = ratios_in(claim)
            assert 0.79 < stated / value < 1.26
            kinds.add("about")
        for part in (part for part in (claim, doubt) if "at least" in part):
            bound = ratios_in(part)[0]
            assert 1 < bound <= lower or upper <= bound < 1
            kinds.add("at least")
        if "range" in doubt:
            least, most = sorted(ratios_in(doubt))
            assert least <= lower <= upper <= most
            assert (least < 1 < most) == (lower <= 1 <= upper)
            kinds.add("range")
    assert kinds == {"about", "at least", "range"}
