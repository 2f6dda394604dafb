"""The terms of an equation beside its linear operator, one to a file."""
