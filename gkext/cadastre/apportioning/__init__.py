"""Cutting parcels by zones."""
