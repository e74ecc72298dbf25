"""Carrying observations between ground, ellipsoid and grid."""
