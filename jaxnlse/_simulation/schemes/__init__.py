"""Splitting schemes as data."""
