"""Table 1 and the whole coverage study of Paciorek, Stone and Wehner (2018).

The paper simulates 5,000 data sets for each of 100 scenarios. Here the outcomes are summed exactly.
"""

import xarray as xr

import xattrib

thresholds = {"threshold": [2.62, 2.0, 1.5, 1.03, 0.73, 0.43]}
table = xattrib.risk_ratio_from_counts(
    xr.DataArray([2, 43, 129, 245, 314, 357], thresholds),
    400,
    xr.DataArray([0, 0, 3, 11, 40, 90], thresholds),
    400,
    ["koopman", "lrt"],
)
columns = table[["risk_ratio", "risk_ratio_lower", "risk_ratio_upper"]].reset_coords(drop=True)
print("Table 1: the Texas heatwave of 2011, by temperature anomaly in degC")
print(columns.to_dataframe(["threshold", "interval_method"]).round(2))

# The paper's bootstraps leave out infinite replicates.
kinds = ["normal", "percentile", "basic", "studentized", "bca"]
methods = ["koopman", "wang_shan", "lrt", "wilson", "delta"]
methods += [xattrib.Bootstrap(kind, infinite="drop") for kind in kinds]
study = xattrib.coverage(
    methods, [25, 50, 100, 400], [1, 2, 4, 8, 16], [0.01, 0.025, 0.05, 0.1, 0.2]
)
for name in ("coverage_lower", "coverage_upper"):
    print(f"\nWorst {study[name].long_name}, which should be 0.95")
    print(study[name].min(["risk_ratio", "probability"]).to_pandas().round(3))
print(f"\nMean {study.undefined.long_name}")
print(study.undefined.mean(["risk_ratio", "probability"]).to_pandas().round(2))
