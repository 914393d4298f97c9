"""A study's tree, read back and put in words.

`tree.py` recognises the tree. `place.py` has the findings of one place and `caveats.py` what to
beware of, `cells.py` has both for a map, and `words.py` the phrases that they share.
`assumptions.py` says what the fits took as given, and `findings.py` puts them all in order.
"""
