"""The readers of the formats, and the fields of the national cadastres."""
