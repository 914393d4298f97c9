import itertools

import numpy as np
import pytest

from tests import studies
from tests.plot.support import legend, rows
from tests.plot.test_synthesis import bars
from tests.results.test_joint_summary import filled


@pytest.fixture(scope="module")
def study():
    return studies.run(*studies.data(), "normal", counterfactuals={"lately": {"year": 2000}})


def with_ninety_models(study, n_selected):
    """The first model, ninety times over, with estimates that fall from one to the next."""
    study = study.sel(counterfactual="pre-industrial").copy(deep=True)
    for name in ("evaluation", "simulated", "projected"):
        group = study[name].to_dataset().isel(source=[0] * 90)
        group = group.assign_coords(source=[f"m{i}" for i in range(90)])
        group["selected"].values[:] = np.arange(90) < n_selected
        if name != "evaluation":
            group["risk_ratio"] *= np.linspace(1.1, 0.9, 90)
        study[name] = group
    return study


def test_the_joint_bars_follow_the_protocols_and_are_open_ended(study):
    ax = filled(study, 48, 3, np.inf).attrib.plot("risk_ratio")[0, 0]
    labels = rows(ax)[-3:]
    assert [label.split(" (")[0] for label in labels] == [
        f"Joint: {row}" for row in ("observed", "simulated", "combined")
    ]
    np.testing.assert_allclose(bars(ax, labels[-1]), [(3, ax.get_xlim()[1], False)])
    assert [text.get_text() for text in ax.texts].count("to ∞") == 3
    assert "not the protocol's" in " ".join(" ".join(legend(ax)).split())


def test_a_selected_counterfactual_is_drawn_and_named(study):
    chosen = study.sel(counterfactual="lately")
    ax = chosen.attrib.plot("intensity_change")[0, 0]
    assert ax.get_title() == "Today against the climate of 2000"
    own = chosen["observed"].to_dataset().sel(source="A")
    expected = [(own.intensity_change_lower, own.intensity_change_upper, False)]
    np.testing.assert_allclose(bars(ax, "A"), expected)
    assert rows(study["joint"].attrib.plot())[3] == "lately: observed (2)"


def test_a_vast_ratio_runs_off_a_scale_of_plain_numbers(study):
    ax = filled(study, 1e12, 3, 1.5e25)["joint"].attrib.plot()
    ax.figure.canvas.draw()
    assert all(text.get_text().replace(",", "").isdigit() for text in ax.get_xticklabels())
    assert "Off the scale" in legend(ax)
    assert "to ∞" not in [text.get_text() for text in ax.texts]


def test_a_map_shows_the_joint_ratio_where_any_was_filled():
    ax = filled(studies.with_an_empty_cell(), 48, 3, np.inf).attrib.plot("risk_ratio")[0, 0]
    np.testing.assert_allclose(ax.collections[0].get_array(), 48)
    assert ax.get_title().endswith("joint synthesis")


@pytest.mark.parametrize(("n_selected", "label"), [(6, "m5"), (90, "90 models, sorted")])
def test_ninety_models_fit_a_page(study, n_selected, label):
    many = with_ninety_models(study, n_selected)
    past, scale = many.attrib.plot("risk_ratio")[0, 0], many["evaluation"].attrib.plot()[0]
    assert rows(past)[3] == label
    assert "m89" not in rows(past)
    assert rows(scale)[-1] == ("84 not selected" if n_selected == 6 else "✓ 90 selected")
    assert len(scale.collections) == 90
    for ax in (past, scale):
        ax.figure.canvas.draw()
        assert ax.figure.get_figheight() < 11
        boxes = [text.get_window_extent() for text in ax.get_yticklabels()]
        assert all(above.y0 >= below.y1 for above, below in itertools.pairwise(boxes))
