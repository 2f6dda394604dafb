"""Operations of our own, with their rules for JAX's transformations."""
