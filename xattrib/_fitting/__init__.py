"""A fit, and the one path that answers a question of it: `asking.py`."""
