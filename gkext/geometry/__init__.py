"""Shapes in the plane: flat rings, WKB, arcs and validity."""
