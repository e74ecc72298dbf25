"""Map projections on arrays."""
