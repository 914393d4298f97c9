"""Labelled data in: sample dimensions, grids, units and thresholds. Nothing here reads data."""
