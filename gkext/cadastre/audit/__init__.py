"""Registered areas: reading them, joining them to parcels and comparing them."""
