"""The one answer for what does not exist, and for what is not the asker's to see."""

from collections.abc import Iterable

from common.errors import Fault, Refusal

NOT_FOUND = "Nothing of yours was found here."


class NotFound(Refusal):
    """It takes no message, so that the two cases cannot be told apart. `faults` are the rows of a batch."""

    def __init__(self, field: str | None = None, faults: Iterable[Fault] = ()) -> None:
        super().__init__(NOT_FOUND, code="not_found", field=field)
        self.faults = sorted(faults, key=lambda fault: fault.row or 0)
