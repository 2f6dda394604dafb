"""Solitons on the zero seed, in C++."""
