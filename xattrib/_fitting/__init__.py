"""A fit, and the one path that answers a question of it: `asking.py`."""

from types import SimpleNamespace as Samples  # noqa: F401  # which pickles of version 0.1 name
