"""Reruns the papers' comparisons of solvers."""
