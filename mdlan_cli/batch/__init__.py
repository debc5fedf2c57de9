"""Running a command on every sequence of a dataset, in local processes or on a Dask cluster."""
