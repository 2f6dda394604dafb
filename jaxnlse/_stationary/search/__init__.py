"""The search for the lowest of an energy's minima."""
