"""One function over many inputs: in batches, on every device, and past a member that fails."""
