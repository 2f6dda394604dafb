"""What can be learnt about a user's function from its traced program."""
