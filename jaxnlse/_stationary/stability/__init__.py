"""The rates at which small changes to a state grow."""
