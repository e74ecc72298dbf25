"""Reading layers of parcels. ``read.py`` is the way in."""
