"""Lists in attributes: words joined by spaces where that is unambiguous, and otherwise JSON."""

import json
from collections.abc import Iterable
from typing import Any


def write(items: Iterable[Any]) -> str:
    """The text of a list, such as `gmst nino` or `["global temp", "nino"]`."""
    names = [str(item) for item in items]
    words = " ".join(names)
    return words if read(words) == names else json.dumps(names, ensure_ascii=False)


def read(attribute: Any) -> list[str]:
    """The items of a list in either form. An attribute that is None has none."""
    text = "" if attribute is None else str(attribute)
    try:
        items = json.loads(text) if text.startswith('["') else None
    except ValueError:
        items = None
    return text.split() if items is None else [str(item) for item in items]
