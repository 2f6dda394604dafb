"""Ways to take one step of any discrete equation, in pure JAX."""
