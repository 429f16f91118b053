"""Equilibrium methods, one to a module, and the one loop that runs them."""
