"""What is computed from finished equilibria."""
