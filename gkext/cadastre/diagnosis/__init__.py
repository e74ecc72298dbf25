"""Finding what is wrong with a layer. ``checks.py`` is the way in."""
