"""Trips as people hold them. Every form becomes a trip list."""
