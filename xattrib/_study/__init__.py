"""A whole attribution study, composed of the questions that a `TrendFit` answers.

`protocol.py` has the steps in order. `sources.py` and `warming.py` check the sources,
`observations.py` and `simulations.py` ask the questions of each, `groups.py` joins their answers,
and `records.py` keeps the series of one place.
"""
