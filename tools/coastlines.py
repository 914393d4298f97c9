"""Make the coasts and borders that maps draw, from the world-atlas package's TopoJSON files.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python tools/coastlines.py package
"""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely

TARGET = Path(__file__).parents[1] / "xattrib/plot/data/natural_earth.npz"
SCALES = {"coarse": "110m", "fine": "50m"}
TOLERANCE = 0.01  # degrees


def arc_numbers(nested: list | int) -> Iterator[int]:
    """An arc that is walked backwards is written as the complement of its number."""
    if isinstance(nested, int):
        yield max(nested, ~nested)
    else:
        for part in nested:
            yield from arc_numbers(part)


def pieces(line: np.ndarray) -> list[np.ndarray]:
    """A line without the steps that only close a polygon, at the date line or the pole."""
    at_edge = (abs(line[:, 0]) > 179.99) | (line[:, 1] < -89)
    is_cut = (at_edge[1:] & at_edge[:-1]) | (abs(np.diff(line[:, 0])) > 180)
    return [piece for piece in np.split(line, np.flatnonzero(is_cut) + 1) if len(piece) > 1]


def lines(path: Path) -> dict[str, list[np.ndarray]]:
    """An arc that two countries share is a border, and any other is a coast."""
    topology = json.loads(path.read_text(encoding="utf-8"))
    scale, origin = (topology["transform"][key] for key in ("scale", "translate"))
    countries = topology["objects"]["countries"]["geometries"]
    uses = Counter(arc_numbers([country["arcs"] for country in countries]))
    by_kind = {"coast": [], "borders": []}
    for number, count in sorted(uses.items()):
        for piece in pieces(np.cumsum(topology["arcs"][number], axis=0) * scale + origin):
            simple = shapely.get_coordinates(shapely.LineString(piece).simplify(TOLERANCE))
            by_kind["coast" if count == 1 else "borders"].append(simple)
    return by_kind


def main(folder: str) -> None:
    arrays = {}
    for detail, scale in SCALES.items():
        for kind, paths in lines(Path(folder, f"countries-{scale}.json")).items():
            hundredths = np.rint(100 * np.concatenate(paths)).astype(np.int32)
            arrays[f"{kind}_{detail}_steps"] = np.diff(hundredths.T, prepend=0).astype(np.int32)
            arrays[f"{kind}_{detail}_lengths"] = np.array(list(map(len, paths)), np.int32)
    np.savez_compressed(TARGET, **arrays)
    print(f"Wrote {TARGET.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main(sys.argv[1])
