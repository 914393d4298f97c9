import graphlib
import re
import sys
import tomllib
from pathlib import Path

import grimp
import pytest

import xattrib
from tests.support import finish, start_python


@pytest.mark.slow
def test_import_loads_nothing_heavy():
    code = """
import sys, xarray
before = set(sys.modules)
import xattrib
assert "xattrib._api" not in sys.modules
from xattrib import *
assert risk_ratio and plot.result and "study" in dir(xattrib)
heavy = {"numba", "pint", "matplotlib", "dask.array", "scipy", "cf_xarray", "tqdm"}
print(heavy & set(sys.modules) - before)
"""
    assert finish(start_python(code)) == "set()"


@pytest.mark.slow
def test_pint_is_loaded_only_to_convert_and_its_registry_is_left_alone():
    code = """
import sys, xarray as xr, xattrib
data = xr.DataArray([300.0, 310.0], attrs={"units": "K"})
data.attrib.risk_ratio(data, "305 K")
assert "pint" not in sys.modules
import pint
before = pint.get_application_registry().get()
data.attrib.risk_ratio(data, "30 degC")
print(pint.get_application_registry().get() is before)
"""
    assert finish(start_python(code)) == "True"


def test_no_imports_form_a_circle():
    graph = grimp.build_graph("xattrib", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "xattrib._api.trend" in imports["xattrib._public"]
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def test_every_package_that_we_import_is_declared():
    package = Path(xattrib.__file__).parent
    imported = {
        name.lower()
        for path in package.rglob("*.py")
        for name in re.findall(
            r"^ *(?:import|from) (\w+)[\w.]*(?: import| as|$| +#)", path.read_text(), re.M
        )
    }
    project = tomllib.loads((package.parent / "pyproject.toml").read_text())["project"]
    extras = [
        lines
        for name, lines in project["optional-dependencies"].items()
        if name not in ("demo", "test", "dev")
    ]
    declared = {
        re.match(r"[\w-]+", line)[0].replace("-", "_").lower()
        for lines in (project["dependencies"], *extras)
        for line in lines
    }
    assert imported - set(sys.stdlib_module_names) - {"xattrib"} <= declared
