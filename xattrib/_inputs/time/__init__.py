"""Time: calendars, years and seasons, and which values of a sample follow each other."""
