"""What is true on the ellipsoid: areas, lengths, distances, buffers and centroids."""
