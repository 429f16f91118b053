"""The plain directed graph that models see, with its demand and paths."""
