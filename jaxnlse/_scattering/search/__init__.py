"""Finding every eigenvalue of a pulse."""
