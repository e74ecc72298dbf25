"""The national transformations from ETRS89, and the grids that they need."""
