"""Reports as xarray, files and terminal tables."""
