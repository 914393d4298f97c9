"""The fit, against SciPy and against the likelihood's definition."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import xattrib
from tests.support import cases, cells, flagged, series
from xattrib import POT


def untidy_samples(count, seed):
    """Samples of 20 to 1,000 values, in any units, every other one rounded so that it ties."""
    rng = np.random.default_rng(seed)
    values = np.full((count, 1000), np.nan)
    for i, row in enumerate(values):
        size = int(np.exp(rng.uniform(np.log(20), np.log(1001))))
        sample = stats.genextreme.rvs(rng.uniform(-0.6, 0.6), size=size, random_state=rng)
        sample = sample.round(1) if i % 2 else sample
        row[:size] = (sample + rng.uniform(0, 30)) * 10 ** rng.uniform(-7, 5)
    return values


def shortfalls(values):
    """How far each likelihood is below SciPy's, given its best chance on standardised values."""
    ours = xattrib.fit(cells(values), "gev")
    assert not flagged(ours, "fit_failed").any()
    gaps = []
    for row, height in zip(values, ours.log_likelihood.values, strict=True):
        row = row[~np.isnan(row)]
        standard = (row - row.mean()) / row.std()
        with np.errstate(all="ignore"):
            theirs = stats.genextreme.fit(standard)
        if abs(theirs[0]) < 1:
            reached = stats.genextreme.logpdf(standard, *theirs).sum() - row.size * np.log(
                row.std()
            )
            gaps.append(reached - height)
    return np.array(gaps)


@pytest.mark.slow
def test_never_below_scipy():
    assert shortfalls(untidy_samples(300, 0)).max() < 1e-7


@pytest.mark.slow
def test_units_change_no_ratio():
    f, c = (cells(untidy_samples(2000, seed)) for seed in (1, 2))
    c = (c - c.median("member")) / c.std("member") * f.std("member") + f.median("member")
    threshold = f.quantile(0.9, "member")
    before = xattrib.risk_ratio(f, c, threshold, model="gev")
    assert before.risk_ratio_lower.notnull().all()
    shift = 50 * f.std("member")
    after = xattrib.risk_ratio(*((a + shift) * 86400 for a in (f, c, threshold)), model="gev")
    xr.testing.assert_allclose(after, before, rtol=1e-6)


def test_a_sample_that_misled_another_library():
    sample = stats.genextreme.rvs(c=-0.25, loc=800, scale=250, size=40, random_state=11)
    found = series(sample).attrib.fit("gev")
    assert float(found["shape"]) == pytest.approx(0.2432, abs=1e-4)
    assert [found.location, found.scale] == pytest.approx([777.20, 253.13], abs=0.01)


def likelihood_of(model, x, tail):
    sign = 1 if tail == "upper" else -1

    def likelihood(location, scale, shape=0.0):
        if model == "lognormal":
            return stats.lognorm.logpdf(x, scale, scale=np.exp(location)).sum()
        if model == "normal":
            return stats.norm.logpdf(x, location, scale).sum()
        fitted = stats.genextreme(-shape, sign * location, scale)
        if model != "pot":
            return fitted.logpdf(sign * x).sum()
        level = np.quantile(sign * x, 0.9)
        peaks = sign * x[sign * x > level]
        return x.size * fitted.logcdf(level) + (fitted.logpdf(peaks) - fitted.logcdf(peaks)).sum()

    return likelihood


@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("model", ["normal", "lognormal", "gumbel", "gev", "pot"])
def test_parameters_likelihood_and_errors_follow_their_definitions(model, tail):
    x = np.random.default_rng(3).gamma(30, 2, 900)
    found = series(x, units="mm").attrib.fit(model, tail=tail)
    names = ["location", "scale", "shape"][: 3 if model in ("gev", "pot") else 2]
    point, errors = (np.array([found[n + end] for n in names]) for end in ("", "_stderr"))
    likelihood = likelihood_of(model, x, tail)
    assert float(found.log_likelihood) == pytest.approx(likelihood(*point), abs=1e-8)
    best = optimize.minimize(lambda p: -likelihood(*p), point, method="Nelder-Mead")
    assert -best.fun - found.log_likelihood < (1e-3 if "normal" in model else 1e-8)
    steps = np.diag(errors * 1e-3)
    curvature = [
        [
            sum(s * t * likelihood(*(point + s * a + t * b)) for s in (1, -1) for t in (1, -1))
            for a in steps
        ]
        for b in steps
    ]
    np.testing.assert_allclose(np.diag(np.linalg.inv(-np.array(curvature) / 4e-6)), 1, rtol=5e-3)
    assert found.location.units == ("1" if model == "lognormal" else "mm")
    if model == "normal":
        assert [found.location, found.scale] == pytest.approx([x.mean(), x.std(ddof=1)])


@pytest.mark.parametrize("case", cases("fitted"), ids=lambda case: case["name"])
def test_reference_values(case):
    model = POT(case["quantile"]) if case["model"] == "pot" else case["model"]
    both, expected = (
        [series(case[role]) for role in ("factual", "counterfactual")],
        case["expected"],
    )
    options = {"model": model, "tail": case["tail"]}
    for method in {"lrt", "delta"} & set(expected):
        result = xattrib.risk_ratio(*both, case["threshold"], method, **options)
        found = [result.risk_ratio_lower, result.risk_ratio_upper]
        np.testing.assert_allclose(found, expected[method], rtol=1e-4)
    found = [result.probability_factual, result.probability_counterfactual]
    np.testing.assert_allclose(found, expected["probability"], rtol=1e-4)
    for each, shape in zip(both, expected.get("shape", ()), strict=False):
        assert float(xattrib.fit(each, **options)["shape"]) == pytest.approx(shape, abs=1e-5)


def test_maxima_at_the_ends_of_the_shapes_range_are_flagged_results():
    even = np.linspace(0.01, 0.99, 40)
    data = cells([stats.genextreme.ppf(even, c) for c in (1.6, -1.8)])
    found = data.attrib.fit("gev")
    np.testing.assert_array_equal(found["shape"], [-1, 1])
    assert flagged(found, "irregular_fit").all()
    assert float(found.location[0] + found.scale[0]) == pytest.approx(float(data[0].max()))
    result = xattrib.risk_ratio(data, data - 0.1, 0.3, ["lrt", "delta"], model="gev")
    np.testing.assert_array_equal(flagged(result, "interval_undefined"), [[0, 0], [1, 1]])
    assert data[0].attrib.return_level(1e9, model="gev").return_level <= data[0].max()


@pytest.mark.parametrize("model", ["normal", "lognormal", "gumbel", "gev", POT(0.5)])
@pytest.mark.filterwarnings("ignore:The fit rests on")
def test_bad_cells_get_a_flag_and_leave_the_others_alone(model):
    good = np.random.default_rng(0).gamma(9, size=60)
    rows = {
        "good": good,
        "empty": np.full(60, np.nan),
        "constant": np.full(60, 0.1),
        "short": np.where(np.arange(60) < 4, good, np.nan),
        "infinite": np.append(good[1:], np.inf),
        "minus infinite": np.append(good[1:], -np.inf),
    }
    if model == "lognormal":
        rows |= {"zero": np.append(good[1:], 0), "negative": np.append(good[1:], -1)}
    if model == "gev":
        rows["mostly dry"] = np.where(np.arange(60) < 35, 0, good)
    methods = ["lrt", "delta", xattrib.Bootstrap("bca", 20)]
    result = xattrib.risk_ratio(cells(list(rows.values())), series(good), 12, methods, model=model)
    assert result.risk_ratio[0] == pytest.approx(1)
    assert (
        result[["risk_ratio", "risk_ratio_lower", "p_value"]]
        .isel(cell=slice(1, None))
        .to_dataarray()
        .count()
        == 0
    )
    np.testing.assert_array_equal(result.status[0] & ~32 & ~16384, [0, 1] + [16] * (len(rows) - 2))
    fitted = xattrib.fit(cells(list(rows.values())), model)
    assert fitted[["location", "scale_stderr", "log_likelihood"]].to_dataarray().count() == 3


@pytest.mark.parametrize("model", ["normal", "gumbel", "gev", POT(0.3)])
@pytest.mark.filterwarnings("ignore:The fit rests on")
def test_wild_samples_end_with_an_answer_or_a_flag(model):
    rng = np.random.default_rng(5)
    shape = (200, 30)
    wild = [
        rng.standard_cauchy(shape) ** 3,
        rng.poisson(1.0, shape),
        np.exp(rng.normal(0, 9, shape)),
    ]
    data = cells(np.vstack([*wild, -wild[2], rng.normal(size=shape) * 1e300]))
    result = xattrib.risk_ratio(data, data.roll(cell=1), data.quantile(0.9, "member"), model=model)
    assert (result.status != 0).where(result.risk_ratio_lower.isnull(), True).all()
    assert not (result.risk_ratio_lower > result.risk_ratio * (1 + 1e-9)).any()
    assert not (result.risk_ratio_upper < result.risk_ratio * (1 - 1e-9)).any()
