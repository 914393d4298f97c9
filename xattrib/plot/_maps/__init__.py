"""Figures over a grid, stations or regions."""
