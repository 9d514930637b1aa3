"""The seal, and the checks of the books."""
