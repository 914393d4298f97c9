"""Figures with a row for each source: evaluations, syntheses and studies."""
