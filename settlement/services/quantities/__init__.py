"""Daily quantities, and the consumption that they add up to."""
