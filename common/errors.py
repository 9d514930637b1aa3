"""What Pawl says when it will not do something."""

from collections.abc import Iterable
from dataclasses import dataclass


class Refusal(Exception):
    """A request that cannot be met. Its message is for the user, and nothing was changed.

    `code` is stable, for programs; `field` names the input at fault, where there is one.
    """

    def __init__(self, message: str, *, code: str = "refused", field: str | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.field = field


@dataclass(frozen=True, slots=True)
class Fault:
    """One thing wrong with a file. `row` is the line or sheet row that the user sees; None is the whole file."""

    row: int | None
    column: str
    value: str
    cause: str
    code: str = "invalid"

    def __str__(self) -> str:
        place = [f"row {self.row}"] if self.row is not None else []
        if self.column:
            place.append(f"column {self.column}")
        if self.column and self.row is not None:
            place.append(f"value {self.value!r}" if self.value else "blank")
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class FileRefused(Refusal):
    """A file with faults, of which nothing was loaded."""

    def __init__(self, faults: Iterable[Fault], warnings: Iterable[str] = ()) -> None:
        self.faults = sorted(faults, key=lambda fault: fault.row or 0)
        self.warnings = list(warnings)
        count = len(self.faults)
        super().__init__(f"Nothing was loaded: {count:,} fault{'' if count == 1 else 's'}.", code="file_refused")


NOT_FOUND = "Nothing of yours was found here."


class NotFound(Refusal):
    """It takes no message, so that the two cases cannot be told apart. `faults` are the rows of a batch."""

    def __init__(self, field: str | None = None, faults: Iterable[Fault] = ()) -> None:
        super().__init__(NOT_FOUND, code="not_found", field=field)
        self.faults = sorted(faults, key=lambda fault: fault.row or 0)
