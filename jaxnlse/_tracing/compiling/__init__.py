"""Compiling our own programs quickly, and keeping them for the next process."""
