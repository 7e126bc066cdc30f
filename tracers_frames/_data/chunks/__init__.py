"""The work of `lazy=True`, which is imported only if some argument is Dask-backed."""
