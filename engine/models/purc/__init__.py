"""Perturbed utility route choice."""
