import inspect
import itertools

import numpy as np
import pytest
import xarray as xr

import xattrib
from tests.api.test_synthesis import sources
from tests.plot.support import legend, rows
from xattrib._study import synthesis
from xattrib.plot._sources import synthesis_figure

INF = np.inf
OBSERVED = sources([[4, 2, 9]])


def bars(ax, label):
    """The ends of each stretch of a row's bar, and whether it is hatched."""
    y = ax.get_yticks()[rows(ax).index(label)]
    here = [bar for bar in ax.patches if bar.get_center()[1] == pytest.approx(y)]
    return [(bar.get_x(), bar.get_x() + bar.get_width(), bool(bar.get_hatch())) for bar in here]


def named(values, **options):
    return sources(list(values.values()), **options).assign_coords(source=list(values))


def test_it_takes_every_argument_of_the_synthesis():
    of_figure, of_function = (
        {name: p.default for name, p in inspect.signature(function).parameters.items()}
        for function in (xattrib.plot.synthesis, xattrib.synthesis)
    )
    assert of_figure == of_function | {"ax": None}


def test_a_dropped_source_is_hollow_and_not_counted():
    simulated = named({"A": [2, 1, 5], "B": [INF, 7, INF]})
    ax = xattrib.plot.synthesis(OBSERVED, simulated)
    labels = ["Source 1", "Observed (1)", "A", "B", "Simulated (1)", "Combined (2)"]
    assert rows(ax) == [*labels, "Equal weights"]
    assert [bar.get_x() for bar in ax.patches[:5]] == pytest.approx([2, 2, 1, 7, 1])
    assert [bar.get_facecolor()[3] == 0 for bar in ax.patches[2:4]] == [False, True]
    assert legend(ax) == ["Dropped", "Estimate", "Off the scale"]
    with pytest.warns(UserWarning, match="leaves out simulated 'B'"):
        result = xattrib.synthesis(OBSERVED, simulated)
    assert "understates" in result.attrib.plot().texts[0].get_text()


def test_just_the_filled_part_of_a_source_is_hatched():
    given = {"up": [2, 1, INF], "down": [2, 0, 4], "all": [INF, 3, INF], "none": [3, 2, 6]}
    ax = xattrib.plot.synthesis(OBSERVED, named(given), unbounded="fill")
    np.testing.assert_allclose(bars(ax, "up"), [(1, 2, False), (2, 2 * 2**3, True)])
    np.testing.assert_allclose(bars(ax, "down"), [(2 / 2**3, 2, True), (2, 4, False)])
    np.testing.assert_allclose(bars(ax, "all"), [(3, 6 * 2**3, True)])
    np.testing.assert_allclose(bars(ax, "none"), [(2, 6, False)])
    assert legend(ax) == ["Filled part", "Filled estimate", "Estimate"]


def test_a_loss_of_everything_is_an_unbounded_change_in_percent():
    simulated = named({"A": [-50, -100, 0]}, name="intensity_change", units="%")
    ax = xattrib.plot.synthesis(None, simulated, unbounded="fill", relative=True)
    np.testing.assert_allclose(bars(ax, "A"), [(-93.75, -50, True), (-50, 0, False)])


def test_the_bar_with_equal_weights_lies_at_the_geometric_mean():
    observed, simulated = sources([[16, 4, 64]]), sources([[1, 0.5, 2]])
    reach = 2 ** np.sqrt((2**2 + 1**2) / 2)
    expected = [(4 / reach, 4 * reach, False)]
    ax = xattrib.plot.synthesis(observed, simulated)
    np.testing.assert_allclose(bars(ax, "Equal weights"), expected)
    ax = xattrib.plot.synthesis(observed, simulated, weighted=False)
    np.testing.assert_allclose(bars(ax, "Combined (2), equal weights"), expected)
    assert "Equal weights" not in rows(ax)


def test_one_group_is_drawn_once():
    assert rows(xattrib.plot.synthesis(OBSERVED, None)) == ["Source 1", "Observed (1)"]
    assert rows(xattrib.synthesis(None, OBSERVED).attrib.plot()) == ["Simulated (1)"]


@pytest.mark.parametrize("selected", [[True, False], [False, False]])
def test_unselected_sources_are_shown_and_not_counted(selected):
    read = synthesis.read(OBSERVED, named({"A": [2, 1, 5], "B": [9, 7, 12]}), "source", None)
    chosen = xr.Variable("source", selected)
    ax = synthesis_figure.draw_sources(read, "fill", True, None, chosen)
    assert f"Simulated ({sum(selected)})" in rows(ax)
    np.testing.assert_allclose(bars(ax, "B"), [(7, 12, False)])
    assert legend(ax) == ["Not selected", "Estimate"]


def test_sources_are_drawn_in_the_observed_units_also_when_lazy():
    observed = sources([[4, 2, 9]], "intensity_change", units="mm")
    simulated = named({"A": [0.2, 0.1, 0.5]}, name="intensity_change", units="cm").chunk()
    np.testing.assert_allclose(bars(xattrib.plot.synthesis(observed, simulated), "A"), [(1, 5, 0)])


def test_a_map_must_be_cut_to_one_place():
    both = sources([[[4, 2, 9]]] * 2)
    with pytest.raises(ValueError, match="one place"):
        xattrib.plot.synthesis(both, both)
    assert "Combined (2)" in rows(xattrib.plot.synthesis(*[both.isel(cell=[0])] * 2))


def test_fifty_awkward_names_stay_text_and_apart():
    names = [rf"$\nonsense_{{{i}$" for i in range(49)] + ["long\n" * 30 + "r1"]
    simulated = named(dict.fromkeys(names, (2, 1, 5)), name="intensity_change", units=r"$\x$")
    ax = xattrib.plot.synthesis(None, simulated)
    ax.figure.canvas.draw()
    assert rows(ax)[:49] == names[:49]
    assert rows(ax)[49].endswith("r1")
    boxes = [text.get_window_extent() for text in ax.get_yticklabels()]
    assert all(above.y0 >= below.y1 for above, below in itertools.pairwise(boxes))
    assert min(box.x0 for box in boxes) >= 0
    simulated.isel(source=[0, 1]).attrib.plot().figure.canvas.draw()


def test_a_mapping_is_drawn_by_name_and_in_the_observed_units():
    def change(row, units):
        return sources([row], "intensity_change", units=units)

    simulated = {"A": change([3.6, 1.8, 5.4], "degF"), "B": change([1, 0.5, 2], "K")}
    ax = xattrib.plot.synthesis({"Stations": change([2, 1, 4], "degC")}, simulated)
    assert rows(ax)[:4] == ["Stations", "Observed (1)", "A", "B"]
    np.testing.assert_allclose(bars(ax, "A") + bars(ax, "B"), [(1, 3, False), (0.5, 2, False)])
