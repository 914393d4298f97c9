"""Attribution of extreme events, with confidence intervals, for every cell of a map.

Importing the package registers the `.attrib` accessor.
"""

import importlib as _importlib
import sys as _sys
import typing as _typing

import xarray as _xr

from xattrib._pickles import GoneModules as _GoneModules
from xattrib._version import __version__  # noqa: F401


def _load() -> _typing.Any:
    """The package proper, which would add a fifth to the time of importing xarray."""
    return _importlib.import_module("xattrib._public")


class _Accessor:
    """Stands in for a class of `_accessor.py`, until it is used."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, data: _typing.Any) -> _typing.Any:
        return getattr(_load()._accessor, self._name)(data)

    def __getattr__(self, name: str) -> _typing.Any:
        return getattr(getattr(_load()._accessor, self._name), name)

    def __dir__(self) -> list[str]:
        return dir(getattr(_load()._accessor, self._name))


_sys.meta_path.append(_GoneModules())
_xr.register_dataarray_accessor("attrib")(_Accessor("DataArrayAccessor"))
_xr.register_dataset_accessor("attrib")(_Accessor("DatasetAccessor"))
_xr.register_datatree_accessor("attrib")(_Accessor("DataTreeAccessor"))

if _typing.TYPE_CHECKING:
    from xattrib._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> _typing.Any:
        if name == "plot":  # which the package proper imports
            return _importlib.import_module("xattrib.plot")
        # Python asks here for a private folder too, before it imports it.
        is_public = name == "__all__" or not name.startswith("_")
        if is_public and name in ("__all__", *_load().__all__):
            globals()[name] = getattr(_load(), name)
            return globals()[name]
        raise AttributeError(f"module 'xattrib' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_load().__all__})
