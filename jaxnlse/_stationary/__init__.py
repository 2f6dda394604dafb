"""States that only turn their phase: finding them, their stability, and their branches."""
