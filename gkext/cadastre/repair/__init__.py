"""Repairing a layer without harming it. ``steps.py`` is the way in."""
