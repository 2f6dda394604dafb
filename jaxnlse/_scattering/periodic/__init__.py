"""The spectrum of a periodic field."""
