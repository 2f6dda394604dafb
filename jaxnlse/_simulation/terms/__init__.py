"""An equation on a grid: what a method is asked to step."""
