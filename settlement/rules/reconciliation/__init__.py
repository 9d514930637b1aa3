"""Reconciliation: metered energy, less what was allocated."""
