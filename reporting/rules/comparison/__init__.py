"""The comparison of regimes."""
