"""News of a change of fact, whatever its kind. Receivers run in the change's transaction."""

from django.dispatch import Signal

change_made = Signal()
"""A load or a void is written, with all that follows from it. `measurement` is a `Measurement`, for them to fill in."""
