"""A map on a dask cluster, from Zarr to Zarr: python cluster_map.py [folder] [degrees]

The ensembles are seeded synthetic data, 400 members each. At 0.25 degrees they take 3.3 GB, which
is more than the two workers have together.
"""

import sys
import tempfile
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
from distributed import Client, LocalCluster

import xattrib  # noqa: F401


def write_ensemble(path, degrees, warming, seed):
    grid = {"lat": np.arange(-90, 90.1, degrees), "lon": np.arange(0, 360, degrees)}
    shape = (400, *map(len, grid.values()))
    rng = dask.array.random.default_rng(seed)
    weather = rng.standard_normal(shape, dtype=np.float32, chunks=(10, -1, -1))
    data = xr.DataArray(2 * weather, grid, ["member", *grid])
    data = data + (300 + warming + 6 * np.cos(np.radians(data.lat))).astype(np.float32)
    data.assign_attrs(units="K").rename("tasmax").to_zarr(path, consolidated=False)


def main(folder="output", degrees=2.0):
    path = Path(folder, "global_risk_ratio.zarr")
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1GB"}
    with (
        tempfile.TemporaryDirectory() as archive,
        LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **options) as cluster,
        Client(cluster),
    ):
        write_ensemble(f"{archive}/hist.zarr", float(degrees), warming=1.2, seed=1)
        write_ensemble(f"{archive}/nat.zarr", float(degrees), warming=0.0, seed=2)

        factual = xr.open_zarr(f"{archive}/hist.zarr", consolidated=False).tasmax
        counterfactual = xr.open_zarr(f"{archive}/nat.zarr", consolidated=False).tasmax
        result = factual.attrib.risk_ratio(counterfactual, ["33 degC", "35 degC"])
        # Nothing is read until here. The workers write the result, which the client never holds.
        result.to_zarr(path, mode="w", consolidated=False)

    print(xr.open_zarr(path, consolidated=False).attrib.summary())


if __name__ == "__main__":
    main(*sys.argv[1:])
