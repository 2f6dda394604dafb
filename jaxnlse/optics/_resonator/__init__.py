"""Microresonators and their Kerr combs, by the Lugiato–Lefever equation."""
