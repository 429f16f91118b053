"""Departure-time and route choice, over queues that carry over between intervals."""
