"""One file for each format, and for each national cadastre's fields."""
