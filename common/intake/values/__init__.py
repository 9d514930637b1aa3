"""Dates, numbers and amounts as people write them."""
