"""Areas and lengths on the ellipsoid, from arrays of Shapely geometries."""
