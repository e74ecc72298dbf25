"""The jobs behind the accessor and Dask, which take a frame or one batch of it."""
