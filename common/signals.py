"""News of a change of fact, whatever its kind. Receivers run in the change's transaction."""

from django.dispatch import Signal

change_made = Signal()
"""A load or a void is written, with all that follows from it. `measurement` is a `Measurement`, for them to fill in."""

history_written = Signal()
"""Facts of the model that is the sender were added, corrected or voided in bulk. `entries` is their new history."""

rows_reversed = Signal()
"""An `undo` has put a load's rows back as they were. Nothing that is derived from them has been worked out again."""

load_undone = Signal()
"""All that is derived has followed the `undo` too."""
