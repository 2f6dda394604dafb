"""Exact solutions: seeds, their eigenfunctions, and the recursion that dresses them."""
