"""What would take hours or all memory is refused before any work."""

import numpy as np
import pytest
import xarray as xr

import xattrib
from tests.support import no_compute, series
from xattrib import Bootstrap


@pytest.mark.parametrize(
    ("call", "limit"),
    [
        (lambda d: d.attrib.risk_ratio(d, 1, Bootstrap("basic", 10**9), model="gev"), "1,000,000"),
        (lambda d: d.attrib.return_level(range(2, 99), Bootstrap("basic", 10**6)), "50,000,000"),
        (lambda d: d.isel(member=[0] * 200_000).attrib.return_level(5, "boot_bca"), "100,000"),
        (lambda d: xattrib.risk_ratio_from_counts(9, 10**9, 9, 10, "boot_bca"), "100,000,000"),
        (lambda d: xattrib.ensemble_size(1.2, 0.1, method="boot_percentile"), "25,000"),
        (lambda d: xattrib.coverage("boot_basic", 10**5, 2, 0.2), "250,000"),
        (lambda d: xattrib.coverage("koopman", 10**17, 2, 0.2), "10,000,000"),
        (lambda d: xattrib.ensemble_size(1 + 1e-9, 0.1), "10,000,000"),
    ],
)
def test_the_refusal_names_the_limit(call, limit):
    data = series(np.arange(100.0)).chunk()
    with no_compute(), pytest.raises(ValueError, match=f"at most {limit} "):
        call(data)


def test_counts_still_ignore_the_number_of_resamples():
    many, usual = (
        xattrib.risk_ratio_from_counts(30, 99, 9, 99, Bootstrap("basic", n)) for n in (10**9, 1000)
    )
    assert many.risk_ratio_lower == usual.risk_ratio_lower


def _along(dim, size=10**5):
    return xr.DataArray(np.linspace(2, 9, size), dims=dim)


def _trend(data, names="a"):
    by_year = data.rename(member="year")
    return by_year.attrib.trend(
        {name: np.sin(_along("year", 100) * (1 + i)) for i, name in enumerate(names)}
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda d: d.attrib.risk_ratio(d, range(10**13)),
        lambda d: d.attrib.return_level(range(2, 10**13)),
        lambda d: d.expand_dims(cell=10**7).attrib.probability(_along("x", 10**6)),
        lambda d: xattrib.risk_ratio_from_counts(_along("x"), _along("y"), _along("z"), 10),
        lambda d: xattrib.coverage("koopman", range(1, 10**5), _along("x"), _along("y") / 10),
        lambda d: _trend(d).risk_ratio(
            _along("x"), factual={"a": _along("y")}, counterfactual={"a": _along("z")}
        ),
        lambda d: _trend(d, "abc").probability(9, at={name: _along(name * 2) for name in "abc"}),
        lambda d: _trend(d.chunk()).risk_ratio(
            _along("x"), factual={"a": _along("y")}, counterfactual={"a": _along("z")}
        ),
    ],
)
def test_a_result_that_memory_could_not_hold_is_refused(call):
    with no_compute(), pytest.raises(ValueError, match=r"at most .* GB"):
        call(series(np.arange(100.0)))


def test_a_lazy_result_is_limited_by_its_chunks_alone():
    data = series(np.arange(100.0)).chunk().expand_dims(cell=10**8).chunk(cell=10**5)
    with no_compute():
        assert data.attrib.return_level(range(2, 102), model="normal").nbytes > 10**11


def test_hundreds_of_covariates_are_refused():
    data = series(np.arange(500.0))
    with pytest.raises(ValueError, match="at most 100 covariates"):
        data.attrib.trend({f"index{i}": data for i in range(300)})
