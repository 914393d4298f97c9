"""The more general trends in summaries, tables, figures and studies."""

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from scipy import stats

import xattrib
from tests.api.test_general_trends import CLIMATES, GMST, NINO, maxima, summer_days
from tests.results.test_handling import JOIN
from xattrib import GEV, POT, Bootstrap
from xattrib._report import figures
from xattrib._results import tree
from xattrib._study import records

BOTH = {"gmst": GMST, "nino": NINO}
SAME = {"factual": {"gmst": 1.0}, "counterfactual": {"gmst": 1.0}}


def words(result):
    return " ".join(result.attrib.summary().split())


def points(ax):
    """The periods and the values of the factual climate's data."""
    found = next(line for line in ax.lines if line.get_marker() == "o").get_data()
    pyplot.close("all")
    return found


def test_a_summary_names_the_other_fit_and_whose_prior_is_whose():
    ours = maxima(0).attrib.trend(GMST, GEV((0, 0.2)))
    theirs = maxima(1).attrib.trend(GMST, "gumbel", response_prior={"gmst": (1, 2)})
    text = words(ours.risk_ratio(33, against=theirs, **SAME))
    assert "against a separate Gumbel" in text
    assert "even where their covariates have the same values" in text
    assert "The factual fit has a normal prior on the shape" in text
    assert "The counterfactual fit has a normal prior on the response" in text
    assert text.count("has a normal prior") == 2


def test_a_synthesis_reads_no_direction_from_the_covariates_of_two_fits():
    ours, theirs = (maxima(seed).attrib.trend(GMST, "normal") for seed in (0, 1))
    against = ours.risk_ratio(33, against=theirs, **SAME | {"counterfactual": {"gmst": 1.1}})
    groups = (
        xr.concat([r, r], "source", **JOIN) for r in (ours.risk_ratio(33, **CLIMATES), against)
    )
    assert xattrib.synthesis(*groups).risk_ratio.notnull().all()


def test_only_scale_covariates_get_a_line_and_only_bootstraps_have_runs():
    fit = maxima(0).attrib.trend(BOTH, scale_covariates=["nino"])
    for result in (fit.parameters, fit.parameters_at({"gmst": 1, "nino": 0})):
        assert "scale slope for nino" in words(result)
        assert "scale slope for gmst" not in words(result)
        assert "scale moves with nino" in words(result)
        assert any(name.startswith("scale_slope [nino]") for name in result.attrib.table())
    methods = ["lrt", Bootstrap("percentile", 20, block_years=3)]
    change = maxima(0).attrib.trend(GMST).intensity_change(10, methods, **CLIMATES)
    assert words(change).count("in runs of 3 years") == 1


def test_a_summary_gives_the_moving_level_and_cautions_of_few_peaks_on_either_side():
    few = summer_days(0).attrib.trend(GMST, POT(0.995, per_block=92))
    assert f"plus {few.parameters.level_slope.item():.2f} × gmst" in words(few.parameters)
    fixed = summer_days(0).attrib.trend(GMST, POT(level=31.3, per_block=92))
    assert "peaks beyond 31.30 °C." in words(fixed.parameters)
    for fit, other in ((few, None), (few, fixed), (fixed, few)):
        with pytest.warns(UserWarning, match="rests on 28 peaks"):
            result = fit.intensity_change(10, against=other, **CLIMATES)
        assert "no more than 28 peaks" in words(result)
    assert points(few.plot()[-1])[0].size == 28  # and a figure does not warn


@pytest.mark.parametrize(("model", "tail"), [("normal", "lower"), ("lognormal", "upper")])
def test_a_value_keeps_its_probability_when_its_scale_moves(model, tail):
    data = maxima(0)
    fit = data.attrib.trend(GMST, model, tail=tail, scale_covariates=["gmst"])
    found = fit.parameters.squeeze()
    turn, back = (np.log, np.exp) if model == "lognormal" else (np.positive, np.positive)

    def law(gmst):
        scale = found.scale.item() * np.exp(found.scale_slope.item() * gmst)
        return stats.norm(found.location.item() + found.slope.item() * gmst, scale)

    expected = back(law(1.2).ppf(law(GMST.values).cdf(turn(data.values))))
    np.testing.assert_allclose(np.sort(points(fit.plot()[-1])[1]), np.sort(expected))


@pytest.mark.parametrize("sign", [1, -1])
def test_peaks_are_drawn_at_their_true_periods_though_the_level_stands_still(sign):
    data = sign * summer_days(1, members=100)
    model = POT(level=sign * 35.0, per_block=92)
    fit = data.attrib.trend(
        GMST,
        model,
        tail="upper" if sign > 0 else "lower",
        response_prior={"gmst": (2 * sign, 0.01)},
    )
    panels = fit.plot(x="time", factual={"gmst": 0.0})
    assert points(panels[0])[0].size == fit.parameters.n_peaks
    periods, values = points(panels[1])
    true = 1 / (1 - stats.norm(25, 3).cdf(sign * values) ** 92)
    assert np.median(periods / true) == pytest.approx(1, abs=0.12)


def daily(seed, members=None, sign=1):
    data = sign * summer_days(seed, members)
    data[..., 40::70] = data[..., 92:184] = np.nan
    return data.assign_attrs(units="degC")


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_a_stored_study_gives_each_sources_own_fit_again_and_a_report(sign, tmp_path):
    tail = {"tail": "upper" if sign > 0 else "lower"}
    peaks = POT(0.95, per_block=92, decluster=2, shape_prior=(0, 0.2))
    yearly = sign * maxima(1)
    observed = {
        "peaks": daily(0, sign=sign).attrib.trend(BOTH, peaks, **tail),
        "spread": yearly.attrib.trend(BOTH, scale_covariates=["nino"], **tail),
    }
    simulated = {
        "both": daily(2, 2, sign).attrib.trend(BOTH, peaks, scale_covariates=["gmst"], **tail),
        "fixed": daily(3, sign=sign).attrib.trend(BOTH, POT(level=sign * 31, per_block=92), **tail),
    }
    study = xattrib.study(observed, simulated, year=2020, warming=1.2, future_warming=0.5)
    study.to_netcdf(tmp_path / "study.nc")
    with xr.open_datatree(tmp_path / "study.nc") as opened:
        stored = opened.load()
    assert stored["records"].sizes["member"] == 2
    for position, fit in enumerate((observed | simulated).values()):
        again, _ = records.refit(stored["records"].to_dataset(), position)
        assert set(again.parameters) == set(fit.parameters)
        for name, expected in fit.parameters.items():
            np.testing.assert_allclose(again.parameters[name], expected, 1e-5, 1e-7, err_msg=name)
    assert " years (" in words(stored)
    stored.attrib.report(tmp_path / "study.html")
    page = (tmp_path / "study.html").read_text()
    assert "decluster=2" in page
    panels = figures.record(tree.read(stored, "report"), 0)
    assert "Return period (years)" in panels["Return levels in both climates"]


def test_a_study_refuses_periods_in_days_beside_periods_in_years():
    observed = {"station": maxima(0).attrib.trend(GMST)}
    simulated = {"model": summer_days(0).attrib.trend(GMST, POT(per_block=30))}
    with pytest.raises(ValueError, match="another span of time"):
        xattrib.study(observed, simulated, year=2020, warming=1.2)
