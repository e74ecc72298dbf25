"""Comparing, designing and fitting grids."""
