"""What tells that a run cannot be trusted."""
