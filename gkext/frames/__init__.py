"""The geodesy on pandas' frames: columns in, labelled results out."""
