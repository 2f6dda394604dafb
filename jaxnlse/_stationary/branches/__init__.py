"""Following a state while a parameter of its equation changes."""
