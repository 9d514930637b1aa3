"""Serving beyond this machine."""
