"""Direct scattering: from a row to its transfer matrices and bound states."""
