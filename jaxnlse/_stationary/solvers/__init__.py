"""Iterations on real vectors, which know no physics."""
