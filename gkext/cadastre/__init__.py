"""Finding and repairing what is wrong with parcels, and auditing their areas."""
