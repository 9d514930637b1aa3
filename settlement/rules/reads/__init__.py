"""Meter reads: their energy, and the tests that they must pass (UNC 0432, Meter Reading Validation)."""
