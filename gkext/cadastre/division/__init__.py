"""Dividing parcels into parts of given true areas."""
