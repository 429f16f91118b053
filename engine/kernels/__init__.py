"""The hot primitives, in torch and, for the CPU, in numba."""
