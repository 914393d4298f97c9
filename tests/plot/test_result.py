import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import xattrib
from tests.plot.support import legend
from tests.support import finish, start_python


def test_intervals_side_by_side_with_arrows():
    x, y = (xr.DataArray(each, {"year": [2010, 2011]}) for each in ([30, 43], [10, 0]))
    result = xattrib.risk_ratio_from_counts(x, 400, y, 400, ["koopman", "lrt"])
    ax = result.attrib.plot()
    assert legend(ax)[:3] == ["Koopman", "Likelihood ratio", "Unbounded or off the scale"]
    for bars, lower in zip(ax.collections, result.risk_ratio_lower.values, strict=True):
        segments = np.array(bars.get_segments())
        np.testing.assert_allclose(segments[:, 0, 1], lower)
        np.testing.assert_allclose(segments[:, 0, 0], [2010, 2011], atol=0.1)
        assert segments[1, 1, 1] == ax.get_ylim()[1]
    assert ax.get_yscale() == "log"


def test_every_kind_of_result_can_be_drawn(factual, counterfactual):
    results = {
        "Fraction": factual.attrib.risk_ratio(counterfactual, 303).attrib.far(),
        "Probability": factual.attrib.probability(304),
        "Return level (K)": factual.attrib.return_level(10),
        "Change in intensity (K)": factual.attrib.intensity_change(
            counterfactual, 9, model="normal"
        ),
        "Location": factual.attrib.fit("normal"),
    }
    for label, result in results.items():
        assert result.attrib.plot().colorbar.ax.get_ylabel().startswith(label)
        assert result.isel(lat=0, lon=0).attrib.plot().get_ylabel().startswith(label)


def test_what_cannot_be_drawn_is_explained(factual, counterfactual, result):
    with pytest.raises(ValueError, match=r"too many dimensions.*isel\(threshold=0\)"):
        factual.attrib.risk_ratio(counterfactual, [301, 302]).attrib.plot()
    with pytest.raises(ValueError, match="risk_ratio_lower"):
        result.attrib.plot("lower")
    with pytest.raises(ValueError, match=r"one place.*isel\(lat=0\)"):
        xattrib.plot.ensembles(factual, counterfactual, 301)
    assert not pyplot.get_fignums()


@pytest.mark.slow
def test_a_missing_extra_is_named():
    code = """
import sys, xattrib
sys.modules["matplotlib"] = None
try:
    xattrib.risk_ratio_from_counts(1, 9, 1, 9).attrib.plot()
except ImportError as error:
    print(error)
"""
    assert "plot extra" in finish(start_python(code))


def test_an_empty_selection_is_named(result):
    with pytest.raises(ValueError, match="'lat' has no entries"):
        result.sel(lat=slice(20, 10)).attrib.plot()


def test_thousands_of_labels_are_ranked():
    events = np.random.default_rng(0).integers(5, 60, 3000).astype(float)
    events[:7] = np.nan
    labelled = xr.DataArray(events, {"region": [f"r{number}" for number in range(3000)]})
    ax = xattrib.risk_ratio_from_counts(labelled, 99, 10, 99).attrib.plot()
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), np.sort(events[7:]) / 10)
    assert "7 of 3,000 have none" in ax.get_xlabel()
    assert len(ax.get_xticks()) < 15


def test_a_missing_estimate_is_marked_at_no_height():
    events = xr.DataArray([20, np.nan], {"year": [2010, 2011]})
    ax = xattrib.risk_ratio_from_counts(events, 99, 10, 99).attrib.plot(figsize=(3.5, 3))
    assert legend(ax) == ["No estimate"]
    strip = ax.collections[-1]
    ends = strip.get_transform().transform(strip.get_segments()[0])
    np.testing.assert_allclose(ends[:, 1], ax.bbox.intervaly)
    assert all(2011 not in line.get_xdata() for line in ax.lines)


def test_bounds_that_were_averaged_are_not_drawn():
    events = xr.DataArray([[30, 41], [52, 67]], dims=["model", "cell"])
    result = xattrib.risk_ratio_from_counts(events, 100, events // 4, 100)
    averaged = result.mean("cell", keep_attrs=True)
    with pytest.warns(UserWarning, match="averaged"):
        ax = averaged.attrib.plot()
    assert "90%" not in ax.get_title() + ax.get_title("left") + ax.get_ylabel()
    assert not any(bar.size for bars in ax.collections for bar in bars.get_segments())
