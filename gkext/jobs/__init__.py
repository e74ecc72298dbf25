"""One function for each thing that users do. The accessor, Dask and the commands all call these."""
