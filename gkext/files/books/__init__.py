"""Reading field books, with one file for each format. ``read.py`` is the way in."""
