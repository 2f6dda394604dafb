"""What a run returns, with its file and its form in xarray."""
