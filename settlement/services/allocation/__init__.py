"""Sharing each LDZ's gas day among its shippers."""
