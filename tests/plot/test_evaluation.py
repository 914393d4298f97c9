import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import xattrib
from tests.plot.support import legend, rows
from tests.results.test_verdicts import MODELS, OBSERVED, on_a_map


def marks(ax):
    """The marker and the estimate of each row that has one."""
    points = [line for line in ax.lines if line.get_marker() in ("o", "D", "X")]
    return [(line.get_marker(), line.get_xdata()[0]) for line in points]


def test_each_parameter_is_drawn_by_its_own_grade():
    scale, shape = xattrib.plot.evaluation(OBSERVED, MODELS)
    assert rows(scale) == ["✓ A", "✓ B", "C", "D"]
    assert marks(scale) == [("o", 1.1), ("D", 1.3), ("o", 1.0)]
    assert marks(shape) == [("o", 0.0), ("o", 0.05), ("X", 0.6)]
    assert [text.get_text() for text in scale.texts] == ["no fit"]
    band = scale.patches[0].get_window_extent().transformed(scale.transData.inverted())
    np.testing.assert_allclose(band.intervalx, [0.8, 1.2])
    np.testing.assert_allclose(scale.collections[1].get_segments()[0], [[1.1, 1], [1.5, 1]])
    assert (scale.get_xlabel(), shape.get_xlabel()) == ("Scale (K)", "Shape")
    assert legend(scale)[:3] == ["Good", "Reasonable", "Bad"]


def test_a_result_draws_the_same_figure_also_for_one_model():
    result = xattrib.evaluate(OBSERVED, MODELS.rename(source="model"), dim="model")
    assert rows(result.chunk().attrib.plot()[0]) == ["✓ A", "✓ B", "C", "D"]
    assert marks(result.sel(model="C").attrib.plot()[1]) == [("X", 0.6)]
    with pytest.raises(ValueError, match="takes only ax"):
        result.attrib.plot(color="red")


def test_it_takes_one_pair_of_axes_or_one_for_each_parameter():
    figure, axes = pyplot.subplots(1, 3)
    assert list(xattrib.plot.evaluation(OBSERVED, MODELS, ax=axes[:2])) == list(axes[:2])
    assert list(xattrib.plot.evaluation(OBSERVED, MODELS, ax=axes[2])) == axes[2].child_axes
    assert pyplot.get_fignums() == [figure.number]
    with pytest.raises(ValueError, match="one for each of"):
        xattrib.plot.evaluation(OBSERVED, MODELS, ax=axes)


def test_names_and_units_stay_text():
    names = [rf"$\nonsense{letter}$" for letter in "ABCD"]
    observed, models = (
        xr.Dataset({k: each[k].assign_attrs(units=r"$\x$") for k in each if "scale" in k})
        for each in (OBSERVED, MODELS.assign_coords(source=names))
    )
    (ax,) = xattrib.plot.evaluation(observed, models)
    ax.figure.canvas.draw()
    assert rows(ax)[-1] == names[-1]


def test_a_map_shows_the_number_of_selected_models():
    mesh = xattrib.evaluate(on_a_map(), MODELS).attrib.plot()
    np.testing.assert_array_equal(mesh.get_array().filled(-1), [[2, 0], [-1, 2]])
    assert "of 4" in mesh.colorbar.ax.get_ylabel()
    with pytest.raises(ValueError, match="one place"):
        xattrib.plot.evaluation(on_a_map(), MODELS)


def test_a_mapping_is_drawn_as_the_joined_models_are():
    scale, _ = xattrib.plot.evaluation(OBSERVED, {name: MODELS.sel(source=name) for name in "ABCD"})
    assert rows(scale) == ["✓ A", "✓ B", "C", "D"]
    assert marks(scale) == [("o", 1.1), ("D", 1.3), ("o", 1.0)]
