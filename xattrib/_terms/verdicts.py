"""What an evaluation and a synthesis make of a source. Stored results hold these numbers."""

GRADES = ("bad", "reasonable", "good")
BAD, REASONABLE, GOOD = range(3)
ANALYST_GRADES, NOT_GRADED = (*GRADES, "not_graded"), 3  # which is above them, and so never worst

USES = ("used", "filled", "dropped", "not_selected")
USED, FILLED, DROPPED, NOT_SELECTED = range(4)
