"""Figures of one place: records, samples, return periods and intervals."""
