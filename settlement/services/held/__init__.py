"""Held changes: which quantities and reads wait for an operator, the queue of them, and its decisions."""
