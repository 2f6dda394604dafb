"""The Lax system of each seed, and its solutions."""
