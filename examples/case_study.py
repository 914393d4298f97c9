"""The case study of Paciorek, Stone and Wehner (2018), step by step: python case_study.py [folder]

The paper's simulations of Texas in 2011 are not available. Everything here, the observations too,
is seeded synthetic data of the same design, so the numbers are not the paper's.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xattrib

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "output")
folder.mkdir(parents=True, exist_ok=True)

# March to August means. All members share the sea temperatures of each year.
rng = np.random.default_rng(2011)
years = np.arange(1961, 2014)
ocean = xr.DataArray(rng.normal(0, 0.3, years.size), {"year": years}).where(years != 2011, 0.5)
warming = xr.DataArray(0.3 + 0.016 * (years - 1961), {"year": years})
size = xr.DataArray(np.select([years > 2010, years >= 1997], [400, 100], 50), {"year": years})


def ensemble(climate):
    weather = xr.DataArray(rng.normal(0, 0.6, (400, years.size)), dims=["member", "year"])
    temperature = (weather + climate + ocean).where(weather.member < size)
    return temperature.assign_attrs(units="K", long_name="temperature")


factual, counterfactual = ensemble(297.0 + warming), ensemble(297.0)
observed = (22.0 + warming + ocean + rng.normal(0, 0.6, years.size)).assign_attrs(units="degC")
observed.loc[2011] = 25.1

# 1. Anomalies. Both ensembles take the factual reference, which removes the model's mean bias.
past = {"year": slice(1961, 2010)}
reference = factual.sel(past).isel(member=slice(50))
factual, counterfactual = (each.attrib.anomaly(reference) for each in (factual, counterfactual))
observed = observed.attrib.anomaly(observed.sel(past))
f, c = factual.sel(year=2011), counterfactual.sel(year=2011)

# 2. A table by threshold: the observed event, and some milder anomalies.
event = float(observed.sel(year=2011))
table = f.attrib.risk_ratio(c, [round(event, 2), 2.0, 1.5, 1.0, 0.5], ["koopman", "wang_shan"])
shown = ["events_factual", "events_counterfactual", "risk_ratio_lower", "risk_ratio_upper"]
print("Synthetic data. Events among 400 members, and 90% intervals, by anomaly in K")
print(table[shown].reset_coords(drop=True).to_dataframe().round(1).to_string(), end="\n\n")

# 3. Events that are 1 in 20, 10 and 5 years. The paper takes their levels from the observations, as
# if they were known. Here they are the counterfactual's, and the intervals allow for their error.
rare = f.attrib.risk_ratio(c, period=[20, 10, 5], period_in="counterfactual")
columns = rare[["return_level", *shown]].reset_coords(drop=True)
print("The same, by return period in the counterfactual")
print(columns.to_dataframe().round(1).to_string(), end="\n\n")

# 4. For the event itself counts say little, and a fit says more.
for model, method in (("binomial", "koopman"), ("pot", "modified_lrt"), ("pot", "bayes")):
    result = f.attrib.risk_ratio(c, f"{event:.2f} degC", method, model=model)
    print(result.attrib.summary(), end="\n\n")

# 5. Each year for an anomaly of 1 K, and the average over the years.
recent = [
    each.sel(year=slice(1997, None)).isel(member=slice(100)) for each in (factual, counterfactual)
]
yearly = xattrib.risk_ratio(*recent, "1 K")
average = xattrib.risk_ratio(*recent, "1 K", ["boot_bca", "delta"], average_over="year")
print(average.attrib.summary())

figure, axes = plt.subplots(2, 2, figsize=(11, 8.5), layout="constrained")
xattrib.plot.ensembles(f, c, event, ax=axes[0, 0]).set_title("The ensembles of 2011")
xattrib.plot.return_periods(f, c, event, model="pot", ax=axes[0, 1]).set_title("Their tails")
table.attrib.plot(ax=axes[1, 0]).set_title("2011, by threshold")
yearly.attrib.plot(ax=axes[1, 1]).set_title("An anomaly of 1 K, by year")
figure.suptitle("Synthetic data")
figure.savefig(folder / "case_study.png", dpi=110)
