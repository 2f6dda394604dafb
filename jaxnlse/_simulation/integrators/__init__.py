"""One step along x, by each kind of method."""
