"""A study in words.

`caveats.py` works out what to beware of. `place.py` words that and the findings for one place,
`cells.py` for a map, and `words.py` has the phrases that they share. `further.py` has a line for
each further climate, `assumptions.py` says what the fits took as given, and `findings.py` puts them
all in order. `plain.py` tells the finding again, without jargon, for the report's opening.
"""
