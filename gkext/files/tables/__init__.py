"""Reading registers, and splitting text and workbooks into cells. ``read.py`` is the way in."""
