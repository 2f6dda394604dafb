"""What every room needs, and no physics: checks, warnings, precision, limits, progress."""
