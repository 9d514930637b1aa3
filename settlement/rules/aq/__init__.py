"""The Annual Quantity: its monthly calculation, and corrections."""
