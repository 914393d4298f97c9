"""What a study's fits took as given: their priors, and the values of the other covariates."""

import re
from collections.abc import Mapping

import xarray as xr

from xattrib._results import lists
from xattrib._results._text import numerals, posterior, typesetting
from xattrib._results._text.study import words
from xattrib._results.tree import SOURCE, Study

HELD = "held"  # the coordinate that has each observed source's `held_label`
_PRIOR = re.compile(r",? ?(.+?): \((\S+), (\S+?)\)", re.DOTALL)  # in the coordinate `priors`


def held_label(values: Mapping[str, float | xr.DataArray], units: Mapping[str, str | None]) -> str:
    """Such as "nino at 2.4 K", from the covariates that are the same in every climate."""
    parts = []
    for name, value in values.items():
        if isinstance(value, xr.DataArray):
            parts.append(f"{name} at each cell's own value")
        else:
            unit = "" if units[name] in (None, "1", "unknown") else str(units[name])
            shown = numerals.setting(float(f"{value:.3g}") if abs(value) < 1 else round(value, 2))
            parts.append(f"{name} at {numerals.with_units(shown, typesetting.units(unit))}")
    return words.listed(parts)


def _held_labels(study: Study) -> list[str]:
    """A label for each observed source. A stored study may have only its records to go by."""
    if HELD in study["observed"].coords:
        return [str(label) for label in study["observed"][HELD].values]
    if "records" not in study:
        return []
    others = study["records"].isel(covariate=slice(1, None))
    names = [str(name) for name in others["covariate"].values]
    units = dict(zip(names, map(str, others["covariate_units"].values), strict=True))
    rows = others["today"].transpose(SOURCE, ...).values[: len(study.names("observed"))]
    return [held_label(dict(zip(names, row.tolist(), strict=True)), units) for row in rows]


def _held(study: Study) -> str:
    labels, first = _held_labels(study), study.attrs.get("first_covariate")
    claim = f"only {first} differs between the climates, and the other covariates are held as in "
    climates = (study, *study.counterfactuals.values())
    if any(set(each.counterfactual) - {"year", "warming", first} for each in climates):
        claim = (
            f"unless a counterfactual sets them, the covariates other than {first} are held as in "
        )
    claim += str(study.attrs["year"])
    if not labels:
        # Earlier releases joined by spaces even a name that holds one.
        is_alone = study.attrs.get("covariates") in (first, lists.write([first]))
        return "" if is_alone else claim
    holders: dict[str, list[str]] = {}
    for name, label in zip(study.names("observed"), labels, strict=True):
        holders.setdefault(label, []).append(name)
    if len(holders) == 1:
        return f"{claim}, with {labels[0]}" if labels[0] else ""
    parts = [
        f"{label} for {words.named(names, 'observed record')}" for label, names in holders.items()
    ]
    if "simulated" in study:
        parts[0] += ", as for the models"
    return f"{claim}, with {'; '.join(parts)}"


def _priors(study: Study) -> list[str]:
    """A clause for each prior, with the sources that have it."""
    groups = [study[name] for name in ("observed", "simulated") if name in study]
    holders: dict[tuple[str, str, str], list[str]] = {}
    for group in groups:
        for name, label in zip(group[SOURCE].values, group["priors"].values, strict=True):
            for prior in _PRIOR.findall(str(label)):
                holders.setdefault(prior, []).append(str(name))
    clauses = []
    for (target, mean, deviation), names in holders.items():
        who = words.named(names, "source")
        fits = f"the fit to {who} has" if len(names) == 1 else f"the fits to {who} have"
        if 1 < len(names) == sum(group.sizes[SOURCE] for group in groups):
            fits = "every source's fit has"
        parameter = "the shape" if target == "shape" else f"the response to {target}"
        clauses.append(f"{fits} {posterior.normal_prior(parameter, mean, deviation)}")
    return clauses


def assumptions(study: Study) -> list[str]:
    """A sentence on the held covariates and one on each prior, for one place or for a map."""
    return words.sentences([_held(study), *_priors(study)])
