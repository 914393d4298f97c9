"""Words for a joint return period that is far longer than the record."""

import xarray as xr

from xattrib._results import reading
from xattrib._terms.compounds import FAR_BEYOND
from xattrib._terms.quantities import PROBABILITY, ROLES

BEYOND = "beyond what the record can tell"


def is_beyond(result: xr.Dataset, name: str = PROBABILITY.name) -> xr.DataArray:
    """Where this probability is a joint one, and too small for the record to vouch for."""
    if not reading.is_compound(result) or name not in result or "n" not in result:
        return xr.DataArray(False)
    return result[name] * result["n"] * FAR_BEYOND < 1


def sentences(result: xr.Dataset) -> list[str]:
    """For one cell or for a map."""
    found = []
    climates = {"": ""} | {f"_{role}": f" of the {role} climate" for role in ROLES}
    for suffix, climate in climates.items():
        beyond = is_beyond(result, PROBABILITY.name + suffix)
        if count := int(beyond.sum()):
            where = f"In {count:,} of {beyond.size:,} cells, the" if beyond.size > 1 else "The"
            found.append(
                f"{where} joint return period{climate} is over {FAR_BEYOND} times the length of "
                f"the record, which is {BEYOND}."
            )
    if found:
        found.append(
            "Such a number rests on the assumed tails and copula, so do not quote its size."
        )
    return [" ".join(found)] if found else []
