"""A rapid attribution study of a heatwave, from daily data to a report.

    python rapid_study.py [folder]

The records and the models are seeded synthetic data, in which summer warms about 1.6 degrees for
each degree of global warming. For a real study, open your own files in place of `synthetic`.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import signal

import xattrib

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
folder.mkdir(parents=True, exist_ok=True)
rng = np.random.default_rng(3)


def synthetic(last_year, bias=0.0, response=1.6, variability=1.0):
    """Daily maxima over a few cells, and monthly temperatures over the globe."""

    def field(series, time, noise, **grid):
        cells = rng.normal(0, noise, (len(time), *map(len, grid.values())))
        values = np.asarray(series)[:, None, None] + cells
        return xr.DataArray(values, {"time": time, **grid}, attrs={"units": "degC"})

    def warming(time):
        return 1.3 * ((time.year - 1950) / 74) ** 1.5

    days, months = (xr.date_range("1950", f"{last_year}-12-31", freq=step) for step in ("D", "MS"))
    weather = signal.lfilter([1.2 * variability], [1, -0.8], rng.normal(size=len(days)))
    seasons = -10 * np.cos(2 * np.pi * (days.day_of_year - 20) / 365)
    local = 19 + bias + seasons + response * warming(days) + weather
    tasmax = field(local, days, 0.5, lat=[42.0, 46, 50], lon=[0.0, 4, 8])
    tas = field(14 + warming(months), months, 0.5, lat=[-60.0, 0, 60], lon=[0.0, 120, 240])
    return tasmax, tas


# 1. The data. The two records see the same weather, with a heatwave in July 2024.
analysis, observed_tas = synthetic(2024)
analysis.loc["2024-07-15":"2024-07-21"] = 35.0
reanalysis = (analysis + rng.normal(-0.5, 1.5, analysis.shape)).assign_attrs(units="degC")
records = {
    "Gridded stations": (analysis, observed_tas),
    "Reanalysis": (reanalysis.sel(time=slice("1960", None)), observed_tas),
}
models = {
    "Model A": synthetic(2050, bias=2.0, response=1.2),
    "Model B": synthetic(2050, bias=-1.5, response=2.1),
    "Model C": synthetic(2050, bias=0.5, response=1.5, variability=1.1),
    "Model D": synthetic(2050, bias=-0.5, response=1.8, variability=0.9),
    "Model E": synthetic(2050, bias=3.0, response=1.4, variability=2.0),  # far too variable
}


# 2. The event is the region's hottest week of the summer. Each source has its own global warming.
def fit(tasmax, tas):
    region = tasmax.attrib.area_mean({"lat": (44, 52), "lon": (-2, 10)})
    heat = region.attrib.yearly("max", window=7, season="JJA")
    gmst = tas.attrib.area_mean().attrib.yearly("mean").attrib.smooth()
    heat.attrs["long_name"] = "synthetic hottest week"
    return heat.attrib.trend({"gmst": gmst}, xattrib.GEV(shape_prior=(0, 0.2)))


# 3. The study compares 2024 with a world 1.3 degrees cooler, and with one 0.7 degrees warmer.
study = xattrib.study(
    {name: fit(*fields) for name, fields in records.items()},
    {name: fit(*fields) for name, fields in models.items()},
    year=2024,
    warming=1.3,
    future_warming=0.7,
    method="modified_lrt",
)
print(study.attrib.summary())
study.to_netcdf(folder / "rapid_study.nc")
study.attrib.report(folder / "rapid_study.html")
print(f"Wrote rapid_study.nc and rapid_study.html in {folder}")
