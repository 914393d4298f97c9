"""Every summary names what its numbers rest on, and can be printed."""

import ast
import io
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xattrib

GMST = xr.DataArray(np.linspace(0, 1.3, 70), {"year": range(1951, 2021)}, name="gmst")
NOISE = np.random.default_rng(0).gumbel(size=(3, 70))
HEAT = 30 + 2 * GMST + NOISE[0]
CLIMATES = {"factual": {"gmst": 1.3}, "counterfactual": {"gmst": 0}}
HELD = xattrib.GEV(shape_prior=(-0.1, 0.05))


def words(result):
    return " ".join(result.attrib.summary().split())


def test_a_compound_names_each_trends_priors():
    day = HEAT.attrib.trend(GMST, HELD)
    night = (20 + GMST + NOISE[1]).attrib.trend(GMST, response_prior={"gmst": (1, 0.5)})
    both = xattrib.compound(day, night)
    method = xattrib.Bootstrap("percentile", n_resamples=100, seed=0)
    for result in (both.parameters, both.risk_ratio((32, 21), method, **CLIMATES)):
        assert "first trend has a normal prior on the shape, with mean -0.1" in words(result)
        assert "second trend has a normal prior on the response to gmst" in words(result)


def test_what_is_made_from_a_fit_names_its_prior():
    held, free = HEAT.attrib.trend(GMST, HELD), HEAT.attrib.trend(GMST)
    ratio = held.risk_ratio(33, **CLIMATES)
    for result in (ratio.attrib.far(), held.parameters):
        assert "prior on the shape" in words(result)
    observed, simulated = (fit.parameters_at({"gmst": 1}) for fit in (held, free))
    for result in (
        xattrib.synthesis(ratio, free.risk_ratio(33, **CLIMATES)),
        xattrib.evaluate(observed, simulated.expand_dims(source=["model"])),
    ):
        assert "the observed sources were fitted with a prior on the shape" in words(result)


def test_a_covariate_that_is_held_is_named():
    fit = HEAT.expand_dims(cell=2).attrib.trend({"gmst": GMST, "nino": GMST.copy(data=NOISE[2])})
    climates = {role: climate | {"nino": 2.4} for role, climate in CLIMATES.items()}
    assert "nino_counterfactual = 2.4" in words(fit.intensity_change(10, **climates))
    at = {"gmst": 1, "nino": xr.DataArray([0.0, 1], dims="cell")}
    assert "gmst = 1, nino given as an array" in words(fit.return_level(10, at=at))


@pytest.mark.parametrize("model", [xattrib.POT(), xattrib.POT(level=1.3)])
def test_few_peaks_are_named_whatever_sets_the_level(model):
    values = np.random.default_rng(1).normal(size=(2, 200))
    warm, cool = (xr.DataArray(row, dims="member") for row in values)
    with pytest.warns(UserWarning, match="peaks"):
        ratio = warm.attrib.risk_ratio(cool, 1.8, model=model)
    caution = "need 40 peaks or more" if model.level else "no more than 20 peaks"
    for result in (ratio, ratio.attrib.far()):
        assert caution in words(result)


@pytest.mark.parametrize("units", ["m s-1", "kg m-2 s-1", "μg m-3", "W m⁻²", "℃"])
def test_summaries_fit_windows_code_page(units):
    fit = HEAT.assign_attrs(units=units).attrib.trend(GMST, "normal")
    study = xattrib.study({"station": fit}, {}, year=2020, warming=1.3, period=20)
    for result in (fit.risk_ratio(33, **CLIMATES), fit.parameters, study):
        text = result.attrib.summary()
        assert text.encode("cp1252").decode("cp1252") == text


def test_a_users_own_letters_print_on_any_output(monkeypatch):
    result = HEAT.attrib.trend({"ΔT": GMST}, "normal").return_level(10, at={"ΔT": 1})
    for encoding, shown in (("utf-8", "ΔT = 1"), ("cp1252", "\\u0394T = 1")):
        monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), encoding))
        print(result.attrib.summary())
        assert shown in words(result)


def test_warnings_fit_windows_code_page():
    texts = [
        part.value
        for path in Path(xattrib.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "warn"
        for part in ast.walk(node)
        if isinstance(part, ast.Constant) and isinstance(part.value, str)
    ]
    assert texts
    assert [text.encode("cp1252").decode("cp1252") for text in texts] == texts
