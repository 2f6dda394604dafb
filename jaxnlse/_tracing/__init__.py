"""Jaxprs, primitives and closures. It is the only room that imports JAX's internals."""
