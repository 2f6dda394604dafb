"""Elementary functions, small matrices, quadrature, and numbers with more digits."""
