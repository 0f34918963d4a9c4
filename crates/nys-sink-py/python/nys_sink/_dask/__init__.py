"""Work on a Dask cluster. Dask schedules, carries and retries; it is imported only when used."""
