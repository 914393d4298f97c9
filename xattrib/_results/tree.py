"""Recognise a study's tree, fresh or reopened, and hold its groups in memory."""

import json
import math
import numbers
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from xattrib._results import lists, storage
from xattrib._results.building import FORMAT_VERSION, STUDY_FORMAT_VERSION
from xattrib._terms.quantities import INTENSITY_CHANGE, RISK_RATIO
from xattrib._terms.verdicts import FILLED

SOURCE, SYNTHESIS = "source", "synthesis"
# The dimensions that list further climates, and so are no places.
COUNTERFACTUAL, FUTURE_WARMING = CLIMATES = "counterfactual", "future_warming"
QUANTITIES = (RISK_RATIO, INTENSITY_CHANGE)
# For each synthesis, the group that holds the sources of each role.
SOURCES_OF = {
    "past": {"observed": "observed", "simulated": "simulated"},
    "future": {"simulated": "projected"},
}
JOINT_OF = {"past": "joint", "future": "joint_future"}
_ALONG = {
    **dict.fromkeys(("observed", "evaluation", "simulated", "projected", "records"), SOURCE),
    **dict.fromkeys((*SOURCES_OF, *JOINT_OF.values()), SYNTHESIS),
}
_GROUPS = (*_ALONG, "constrained")
_TOGETHER = (("evaluation", "simulated"), ("projected", "future"))
_VERSION = "xattrib_format_version"
_SETTINGS = ("year", "warming", "confidence_level", "tail")


def assembled(root: xr.Dataset, groups: Mapping[str, xr.Dataset]) -> xr.DataTree:
    """A study's tree. CF allows `Conventions` in the root group alone."""
    children = {name: storage.with_order(group) for name, group in groups.items()}
    for child in children.values():
        child.attrs.pop("Conventions", None)
    return xr.DataTree.from_dict({"/": root, **children})


def unwrapped(result: xr.Dataset | xr.DataTree) -> xr.Dataset | xr.DataTree:
    """One group of a tree, such as `study["past"]`, as the Dataset that it holds."""
    if not isinstance(result, xr.DataTree) or result.children or not result.data_vars:
        return result
    is_result = result.attrs.get(_VERSION) == FORMAT_VERSION
    return result.to_dataset() if is_result or result.parent is not None else result


def check(tree: Any, caller: str) -> None:
    """Raise unless the tree is a whole study that this release can read."""
    if not isinstance(tree, xr.DataTree):
        raise TypeError(
            f"{caller} takes the tree that xattrib.study returns, not a {type(tree).__name__}. "
            "Open a stored one with xr.open_datatree(path)."
        )
    version = tree.attrs.get(_VERSION)
    if isinstance(version, numbers.Real) and float(version) > STUDY_FORMAT_VERSION:
        raise ValueError(
            f"This tree has format version {version}, and this xattrib reads studies up to version "
            f"{STUDY_FORMAT_VERSION}. Upgrade xattrib to the release that wrote it."
        )
    if version != STUDY_FORMAT_VERSION or any(name not in tree.attrs for name in _SETTINGS):
        raise ValueError(
            f"{caller} needs a study, and this tree lacks the attributes of one. Its groups are "
            f"{list(tree.children)}. Pass the whole tree that xattrib.study returned."
        )
    held = set(tree.children)
    needed = {"observed", "past"}.union(*(pair for pair in _TOGETHER if held & set(pair)))
    if missing := sorted(needed - held):
        raise ValueError(
            f"This study lacks its group {missing[0]!r}. Pass the whole tree that xattrib.study "
            "returned."
        )


def _lost(name: str, dim: str) -> ValueError:
    return ValueError(
        f"The group {name!r} has lost entries along {dim!r}. Select only places from a study. To "
        "leave a model out, make the study again with exclude=."
    )


def _check_dims(groups: Mapping[str, xr.Dataset]) -> None:
    """Raise if more than places were selected, since the syntheses speak of all their sources."""
    for name, group in groups.items():
        if empty := [dim for dim, size in group.sizes.items() if not size]:
            raise ValueError(f"This study has no entries along {empty[0]!r}. Check the selection.")
        dim = _ALONG.get(name)
        if dim and (dim not in group.dims or (dim == SYNTHESIS and group.sizes[dim] != 3)):
            raise _lost(name, dim)


def _check_sources(groups: Mapping[str, xr.Dataset]) -> None:
    """Raise unless each source that a synthesis has counted is still there."""
    for synthesis in (name for name in SOURCES_OF if name in groups):
        for role, name in SOURCES_OF[synthesis].items():
            if name in groups:
                used = (groups[name]["intensity_change_use"] <= FILLED).sum(SOURCE)
                counted = groups[synthesis]["intensity_change_n_sources"].sel({SYNTHESIS: role})
                if (used < counted).any():
                    raise _lost(name, SOURCE)


@dataclass(frozen=True)
class Study:
    """A study for one counterfactual and one future, which `attrs` names under their dimensions."""

    attrs: Mapping[Hashable, Any]
    groups: Mapping[str, xr.Dataset]
    whole: Mapping[str, xr.Dataset] = field(default_factory=dict)  # the groups, with every climate

    def __getitem__(self, name: str) -> xr.Dataset:
        return self.groups[name]

    def __contains__(self, name: str) -> bool:
        return name in self.groups

    @property
    def cells(self) -> dict[Hashable, int]:
        """The sizes of the map, which one place does not have."""
        return {dim: size for dim, size in self["past"].sizes.items() if dim != SYNTHESIS}

    @property
    def n_cells(self) -> int:
        return math.prod(self.cells.values())

    @property
    def syntheses(self) -> list[str]:
        return [name for name in SOURCES_OF if name in self]

    @property
    def is_relative(self) -> bool:
        return bool(self["past"].attrs.get("relative"))

    def names(self, group: str) -> list[str]:
        return [str(name) for name in self[group][SOURCE].values] if group in self else []

    def sources(self, synthesis: str) -> dict[str, xr.Dataset]:
        """The groups that went into a synthesis, by role."""
        return {role: self[name] for role, name in SOURCES_OF[synthesis].items() if name in self}

    def part(self, synthesis: str, row: str = "combined") -> xr.Dataset:
        return self[synthesis].sel({SYNTHESIS: row}, drop=True)

    def joint(self, synthesis: str, row: str = "combined") -> xr.Dataset | None:
        """A row of the joint synthesis of "past" or "future", if the study has one."""
        name = JOINT_OF[synthesis]
        return self.part(name, row) if name in self else None

    def leads_with_joint(self, synthesis: str) -> bool:
        """Whether the joint ratio has a value and any ratio was filled, on a map in any cell."""
        joint = self.joint(synthesis)
        if joint is None:
            return False
        was_filled = self.part(synthesis)["risk_ratio_n_filled"] > 0
        return bool((was_filled & joint[RISK_RATIO.name].notnull()).any())

    def headline(self, synthesis: str, row: str = "combined") -> xr.Dataset:
        """The protocol's row, with the ratio that should be quoted, which may be the joint one."""
        part, joint = self.part(synthesis, row), self.joint(synthesis, row)
        if joint is None or not self.leads_with_joint(synthesis):
            return part
        return part.assign({name: joint[name] for name in RISK_RATIO.variables}).assign(
            risk_ratio_n_sources=joint["n_sources"],
            risk_ratio_n_filled=xr.zeros_like(part["risk_ratio_n_filled"]),
        )

    @property
    def counterfactuals(self) -> dict[str, "Study"]:
        """The study for each counterfactual, by its label. It is empty without that dimension."""
        return self._along(COUNTERFACTUAL)

    @property
    def futures(self) -> dict[float, "Study"]:
        """The study for each future, by its warming. It is empty without that dimension."""
        return self._along(FUTURE_WARMING)

    def _along(self, dim: str) -> dict[Any, "Study"]:
        group = next((group for group in self.whole.values() if dim in group.dims), None)
        labels = [] if group is None else group[dim].values.tolist()
        return {label: _for_climates({**self.attrs, dim: label}, self.whole) for label in labels}

    @property
    def counterfactual(self) -> dict[str, float]:
        """What sets the counterfactual apart from today: "warming", "year" or other covariates."""
        further = json.loads(self.attrs.get("counterfactuals", "{}"))
        return dict(further.get(self.attrs.get(COUNTERFACTUAL), {"warming": self.attrs["warming"]}))

    @property
    def n_selected(self) -> xr.DataArray:
        """The number of selected models in each cell."""
        none = xr.zeros_like(self.part("past")["status"], int)
        if "evaluation" not in self:
            return none
        return none + (self["evaluation"]["selected"] == 1).sum(SOURCE)


def _for_climates(attrs: Mapping[Hashable, Any], whole: Mapping[str, xr.Dataset]) -> Study:
    """The study for the counterfactual and the future that `attrs` names."""
    groups = {}
    for name, group in whole.items():
        chosen = {
            dim: group[dim].values.tolist().index(attrs[dim])
            for dim in CLIMATES
            if dim in group.dims
        }
        groups[name] = group.isel(chosen).drop_vars(CLIMATES, errors="ignore")
    return Study(attrs, groups, whole)


def _first_climates(tree: xr.DataTree) -> dict[str, Any]:
    """The label of the first counterfactual and of the first future that the tree still holds."""
    futures = tree.attrs.get(FUTURE_WARMING)
    labels: dict[str, Any] = {}
    for dim, group, had_several in (
        (COUNTERFACTUAL, "past", "counterfactuals" in tree.attrs),
        (FUTURE_WARMING, "future", isinstance(futures, str)),
    ):
        if not had_several:
            continue
        if group not in tree.children:
            if dim == FUTURE_WARMING:
                labels[dim] = float(lists.read(futures)[0])
        elif dim in tree[group].coords:
            labels[dim] = tree[group].to_dataset()[dim].values.ravel().tolist()[0]
        else:
            raise ValueError(
                f"This study has lost the label of its {dim!r}, which says what today is compared "
                "with. Select it without drop=True."
            )
    return labels


def _names_a_source(name: Any, tree: xr.DataTree) -> bool:
    """Whether the variable is named after a source, as the column of a table is."""
    groups = (tree.children.get(group) for group in SOURCES_OF["past"].values())
    return any(name in g.to_dataset()[SOURCE].values.tolist() for g in groups if g is not None)


def read(tree: Any, caller: str, of_a_map: Collection[str] = _GROUPS) -> Study:
    """A study in memory, computed in one pass. A map may be large, and keeps only `of_a_map`."""
    check(tree, caller)
    groups = {name: tree[name].to_dataset() for name in _GROUPS if name in tree.children}
    _check_dims(groups)
    attrs = dict(tree.attrs) | _first_climates(tree)
    sizes = {
        dim: size for dim, size in groups["past"].sizes.items() if dim not in (SYNTHESIS, *CLIMATES)
    }
    single = {dim: 0 for dim, size in sizes.items() if size == 1}
    kept = {
        name: group.isel(single, missing_dims="ignore")
        for name, group in groups.items()
        if name in of_a_map or len(single) == len(sizes)
    }
    computed = xr.DataTree.from_dict(kept).compute()
    groups = {name: storage.in_order(computed[name].to_dataset()) for name in kept}
    _check_sources(groups)
    if _names_a_source(attrs.get("variable"), tree):
        del attrs["variable"]
        if "records" in groups:
            value = groups["records"]["value"].assign_attrs(long_name="value")
            groups["records"] = groups["records"].assign(value=value)
    return _for_climates(attrs, groups)
