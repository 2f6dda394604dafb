"""From a nonlinear spectrum back to its field."""
