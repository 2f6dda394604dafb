"""Axes, and the box and the space that they make. Only this room transforms or integrates."""
