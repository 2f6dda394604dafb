"""The kinds of number, and the special functions, that the transformation computes with."""
