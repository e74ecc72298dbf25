"""Reading surveyors' lists of points. ``read.py`` is the way in."""
