"""The problem: the box, the equations, and what follows from them alone."""
