"""Find the cheapest technology refresh plan by ranking and selection on Dask."""
