"""The formulas of map projections, on flat arrays. Nothing here knows of a CRS or a datum."""
