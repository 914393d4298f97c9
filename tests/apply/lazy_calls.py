"""Print a digest of the dask keys of every kind of lazy call."""

import hashlib
import json
import warnings

import dask.array
import numpy as np
import xarray as xr

import xattrib


def lazy(name, mean, **coords):
    values = np.random.default_rng(0).gumbel(mean, 1, [len(each) for each in coords.values()])
    chunked = dask.array.from_array(values, [max(size // 2, 1) for size in values.shape], name)
    return xr.DataArray(chunked, coords, name=name, attrs={"units": "degC"})


def results():
    grid = {"lat": [40.0, 45, 50, 55], "lon": [0.0, 5]}
    years, days = range(1981, 2021), xr.date_range("2001", "2010-12-31")
    daily = lazy("daily", 20, time=days, **grid)
    warm = lazy("warm", 31, member=range(12), year=years, **grid)
    cool = lazy("cool", 30, member=range(12), year=years, **grid)
    record, other, pooled = warm.isel(member=0), cool.isel(member=0), ["member", "year"]
    gmst = xr.DataArray(np.linspace(0, 1, 40), {"year": years}, name="gmst")
    climates = {"factual": {"gmst": 1}, "counterfactual": {"gmst": 0}}
    trend, ratio = record.attrib.trend(gmst), warm.attrib.risk_ratio(cool, 33)
    peaks = xattrib.POT(per_block=365, decluster=2)
    bootstrap = xattrib.Bootstrap("percentile", block_years=2)
    sources = warm.isel(member=[1, 2]).rename(member="source").attrib.trend(gmst, dim="year")
    changes = sources.intensity_change(10, **climates)
    model = {"model": cool.attrib.trend(gmst)}
    study = xattrib.study({"station": trend}, model, year=2020, warming=1, period=20)
    return {
        "study": study["past"].to_dataset(),
        "synthesis": xattrib.synthesis(changes, changes),
        "evaluate": xattrib.evaluate(
            trend.parameters_at({"gmst": 1}), sources.parameters_at({"gmst": 1})
        ),
        "yearly": daily.attrib.yearly("max", window=3),
        "yearly sum": daily.assign_attrs(units="mm/day").attrib.yearly("sum", season="JJA"),
        "area_mean": daily.attrib.area_mean({"lat": (43, 52), "lon": (-7, 7)}),
        "area_mean by a mask": warm.attrib.area_mean(record.isel(year=0, drop=True) > 30),
        "smooth": record.attrib.smooth(),
        "anomaly": warm.attrib.anomaly(cool),
        "equivalent_threshold": warm.attrib.equivalent_threshold(other, 33, "gev", dim=pooled),
        "risk_ratio": ratio,
        "far": ratio.attrib.far(),
        "significant": ratio.attrib.significant(),
        "averaged": warm.attrib.risk_ratio(cool, 33, average_over="year"),
        "fitted": warm.attrib.risk_ratio(cool, "306 K", model="gev", dim=pooled),
        "from counts": xattrib.risk_ratio_from_counts(
            (warm > 33).sum("member"), 12, (cool > 33).sum("member"), 12
        ),
        "probability": warm.attrib.probability([32, 33]),
        "return_level": warm.attrib.return_level(10, dim=pooled),
        "intensity_change": warm.attrib.intensity_change(cool, 10, dim=pooled),
        "fit": warm.attrib.fit("gev", dim=pooled),
        "diagnostics": warm.attrib.diagnostics("gev", dim=pooled),
        "trend": trend.risk_ratio(33, bootstrap, **climates),
        "trend's diagnostics": trend.diagnostics(),
        "trend of peaks": daily.attrib.trend(gmst, peaks).intensity_change(10, **climates),
        "compound": xattrib.compound(trend, other.attrib.trend(gmst)).risk_ratio(
            (33, 32), **climates
        ),
    }


def digest(result):
    keys = sorted(map(str, result.__dask_graph__()))
    return hashlib.sha256("".join(keys).encode()).hexdigest()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps({name: digest(result) for name, result in results().items()}))
