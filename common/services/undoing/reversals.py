"""What each app tells an undo about its facts, and how it says that one cannot be done."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db import models
from django.db.models import Count, QuerySet

from common.errors import Refusal
from common.models import Fact, Load
from common.services.loading import FileKind, LoadResult
from common.services.rows import Rows
from common.services.undoing.rows import Counts, Reversed, Shape
from common.text import count_of

NAMED = 5
"""How many rows are named for each cause."""
MOST_LOADS = 20


@dataclass(frozen=True)
class Obstacle:
    """One cause of a refusal, with the first of its `count` rows, and the later load that is behind it."""

    cause: str
    rows: Sequence[models.Model] = ()
    count: int = 0
    load: Load | None = None

    @property
    def more(self) -> int:
        return self.count - len(self.rows)

    def __str__(self) -> str:
        by = f", by load {self.load.pk} ({self.load})" if self.load else ""
        rows = f": {', '.join(map(str, self.rows))}" if self.rows else ""
        return f"{self.cause}{by}{rows}{f' and {self.more:,} more' * bool(self.more)}."


class CannotUndo(Refusal):
    def __init__(self, load: Load, obstacles: Sequence[Obstacle]) -> None:
        self.obstacles = list(obstacles)
        lines = [f"Load {load.pk} cannot be undone, so nothing was changed.", *map(str, obstacles)]
        super().__init__("\n".join(lines), code="depended_on")


@dataclass
class Undo:
    """An undo in hand, and what has come of it."""

    undone: Load
    loads: list[int]
    """The load that is undone, and those that it set off."""
    result: LoadResult
    as_of: date
    counts: dict[type[Fact], Counts] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What it does beyond the rows of facts."""
    obstacles: list[Obstacle] = field(default_factory=list)

    @property
    def load(self) -> Load:
        return self.result.load

    def refuse(self, cause: str) -> None:
        self.obstacles.append(Obstacle(cause))

    def refuse_for(self, found: QuerySet[Any], cause: str, by: str | None = "load") -> None:
        """Refuse if there are any such rows or records. The field `by` names the later load of each.

        `cause` has `{}` for "3 meters", or `{count}` for the number alone.
        """
        model = getattr(found.model, "instance_type", found.model)
        if by is None or not any(one.name == by for one in found.model._meta.concrete_fields):
            groups: list[tuple[Any, QuerySet[Any], int]] = [(None, found, found.count())]
        else:
            counted = found.values_list(by).annotate(count=Count("*")).order_by(f"-{by}_id")[:MOST_LOADS]
            groups = [(load, found.filter(**{by: load}), count) for load, count in counted]
        for load, some, count in groups:
            if count:
                first = some.order_by(model._meta.pk.name)[:NAMED]
                rows = [one if isinstance(one, model) else one.instance for one in first]
                later = Load.objects.filter(pk=load).exclude(pk__in=self.loads).first()
                words = cause.format(count_rows(model, count), count=f"{count:,}")
                self.obstacles.append(Obstacle(words, rows, count, (later.cause or later) if later else None))

    def stop_if_refused(self) -> None:
        if self.obstacles:
            raise CannotUndo(self.undone, self.obstacles)


Step = Callable[[Reversed, Undo], None]


def nothing(rows: Reversed, undo: Undo) -> None:
    pass


@dataclass(frozen=True)
class Reversal:
    """How one table of facts is undone. Either step may refuse, through the undo or by raising `Refusal`."""

    shape: Shape
    follow: Step = nothing
    """Works out again what is derived, once the rows of every table are back."""
    prepare: Step = nothing
    """Comes before any row is touched."""


REVERSALS: dict[type[Fact], Reversal] = {}
"""In the order in which they follow, which is that of the apps."""

NOT_UNDONE: dict[str, str] = {}
"""Why a load that Pawl made is not undone, by how its source begins."""
PUBLISHED = "It is reference data that comes with Pawl. Correct a row, or load one with a later date"


def reversible(kind: FileKind, follow: Step = nothing, prepare: Step = nothing, **shape: Any) -> None:
    """Let a kind's loads be undone. `shape` has any more of `Shape`'s fields."""
    fields = Rows(kind).fields
    shape.setdefault("key", [fields[column].name for column in kind.layout.key])
    REVERSALS[kind.model] = Reversal(Shape(kind.model, **shape), follow, prepare)


def count_rows(model: type[models.Model], count: int) -> str:
    return count_of(count, str(model._meta.verbose_name), str(model._meta.verbose_name_plural))
