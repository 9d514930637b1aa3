"""The one way in for facts. A file, a form and an API call get the same checks, history and replay."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from common import clock
from common.db import analyse, lock_facts
from common.effects import Effect
from common.errors import Fault, FileRefused, Refusal
from common.intake import Layout, Table, kinds, read_rows, read_table
from common.models import Fact, Load
from common.services import effects, history
from common.services.jobs import Progress, no_progress
from common.services.load_previews import LoadPreview

ADDED, CORRECTED = "added", "corrected"


@dataclass(frozen=True)
class Change:
    """A row that a load adds (`before` is None) or corrects, by field name."""

    row: int
    before: dict[str, Any] | None
    after: dict[str, Any]


def show_counts(added: int, corrected: int, unchanged: int) -> str:
    return f"{added:,} added, {corrected:,} corrected, {unchanged:,} unchanged"


@dataclass
class LoadResult:
    """A load in hand, and what has come of it."""

    load: Load
    progress: Progress = no_progress
    as_of: date | None = None
    """The day of the load, where the caller has one to stand in for today."""
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sample: list[Change] = field(default_factory=list)
    """The first additions and corrections, for a preview."""
    summary: str = ""
    """What came of the rows, from a kind whose load's own counts would mislead."""
    published: str = ""
    """What the file was taken to be, if it was in a published form."""
    dry_run: bool = False
    exhibits: list[LoadPreview] = field(default_factory=list)
    """What the load would do beyond its rows. A kind works these out only in a dry run."""
    row_outcomes: dict[int, str | Fault] | None = None
    """For a caller that gives a dict to fill: ADDED or CORRECTED by row, or why a read was not accepted."""
    effect: Effect = field(default_factory=Effect)
    sent_at: datetime | None = field(default=None, kw_only=True)
    """When the rows were sent, if they have waited since."""
    was_held: bool = field(default=False, kw_only=True)
    """The rows are a held change that is being accepted, so they took their place in the order when they came."""
    shipper: str | None = None
    """Who sent the rows, if no operator stood between it and Pawl."""
    pass_breaker: bool = False
    """An operator vouches for any quantities above the market breaker, so they are not held."""
    held: dict[int, int] = field(default_factory=dict)
    """The rows that were held, each with the key of its held change."""
    changed_queue: bool = False
    """It made a held change, or superseded anything that waits, if only by repeating what is stored."""

    @property
    def is_kept(self) -> bool:
        """A load that changes nothing leaves no trace."""
        return bool(self.load.added or self.load.changed or self.changed_queue)

    def note_rows(self, rows: Iterable[int], outcome: str | Fault) -> None:
        if self.row_outcomes is not None:
            self.row_outcomes |= dict.fromkeys(rows, outcome)

    def rejections(self) -> list[Fault]:
        return [outcome for outcome in (self.row_outcomes or {}).values() if isinstance(outcome, Fault)]

    def counts(self) -> str:
        held = f", {len(self.held):,} held" if self.held else ""
        return (self.summary or show_counts(self.load.added, self.load.changed, self.load.unchanged)) + held

    def fault(self, row: int | None, column: str, value: object, cause: str, code: str = "invalid") -> None:
        self.faults.append(Fault(row, column, "" if value is None else str(value), cause, code))


@dataclass(frozen=True)
class FileKind:
    """A kind of file.

    `apply` checks and stores a table, and reports through the intake. It may store what it can even when there are
    faults, so as to find more of them: everything is then rolled back. To measure the effect, it may be rolled back
    and called again, so what it keeps outside the database and the intake must be replaced and not added to.
    `voided` is given a fact that has just been removed, and raises `Refusal` if the rest cannot stand without it.
    """

    layout: Layout
    model: type[Fact]
    apply: Callable[[Table, LoadResult], None]
    voided: Callable[[Any], None] | None = None

    @property
    def name(self) -> str:
        return self.layout.kind


KINDS: dict[str, FileKind] = {}


def register(kind: FileKind) -> FileKind:
    KINDS[kind.name] = kind
    kinds.LAYOUTS[kind.name] = kind.layout
    return kind


def load_file(
    kind: FileKind,
    path: Path,
    *,
    source: str = "",
    user: User | None = None,
    reason: str = "",
    dry_run: bool = False,
    progress: Progress = no_progress,
    as_of: date | None = None,
    row_outcomes: dict[int, str | Fault] | None = None,
    pass_breaker: bool = False,
) -> LoadResult:
    """Load all of a file, or raise `FileRefused` and load none."""
    table = read_table(path, kind.layout)
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    name = source_name(source or path.name)
    kinds.check_name(name, kind.layout, table.present)
    load = Load(kind=kind.name, source=name, sha256=digest, user=user, reason=reason)
    intake = LoadResult(load, progress, as_of, row_outcomes=row_outcomes, pass_breaker=pass_breaker)
    return load_table(kind, table, intake, dry_run=dry_run)


def source_name(name: str) -> str:
    """A file's name, as a `Load` can hold it."""
    return name.encode(errors="replace").decode()[:255]


def load_rows(
    kind: FileKind,
    rows: list[dict[str, object]],
    *,
    source: str,
    user: User | None = None,
    reason: str = "",
    dry_run: bool = False,
    as_of: date | None = None,
    pass_breaker: bool = False,
) -> LoadResult:
    """As `load_file`, for rows keyed by the file's column names."""
    load = Load(kind=kind.name, source=source, user=user, reason=reason)
    intake = LoadResult(load, as_of=as_of, pass_breaker=pass_breaker)
    return load_table(kind, read_rows(rows, kind.layout), intake, dry_run=dry_run)


def load_table(kind: FileKind, table: Table, intake: LoadResult, *, dry_run: bool = False) -> LoadResult:
    intake.dry_run, intake.published = dry_run, table.published
    intake.faults += table.faults
    intake.warnings += table.warnings
    with changing_facts(dry_run=dry_run):
        intake.load.save()
        measure_load(intake, lambda: kind.apply(table, intake), rows=table.frame.height)
        if intake.is_kept:
            intake.load.save()
            analyse(kind.model, 0 if dry_run else intake.load.added)
        else:
            transaction.set_rollback(True)
    return intake


def measure_load(intake: LoadResult, write: Callable[[], object], *, rows: int = 0) -> None:
    """Write the rows of a load that has been saved, and give it and the intake their effect."""
    counts = copy(vars(intake.load))
    kept = ("load", "progress", "row_outcomes")
    fresh = {name: copy(value) for name, value in vars(intake).items() if name not in kept}

    def make() -> None:
        vars(intake.load).update(counts)
        vars(intake).update({name: copy(value) for name, value in fresh.items()})
        write()
        if intake.faults:
            raise FileRefused(intake.faults, intake.warnings)
        # The lock on facts has been held since this load was numbered, so any later one is its own doing.
        Load.objects.filter(pk__gt=intake.load.pk).update(cause=intake.load)

    noted = effects.Measurement(intake.as_of or clock.today(), intake.load, can_undo=rows <= effects.MOST_ROWS_UNDONE)
    intake.effect = effects.measure(make, noted, dry_run=intake.dry_run)
    intake.load.effect = intake.effect.as_json()


def void(
    fact: Fact, *, reason: str, user: User | None = None, dry_run: bool = False, as_of: date | None = None
) -> LoadResult:
    """Take a fact out of every calculation, as a load of its own. It stays in the history, which names that load."""
    kind = next(kind for kind in KINDS.values() if isinstance(fact, kind.model))
    if kind.voided is None:
        raise Refusal(f"A {fact._meta.verbose_name} can be corrected, but not voided.", code="illegal_step")
    if not reason.strip():
        raise Refusal("Say why this is being voided.", code="required", field="reason")
    load = Load(kind=kind.name, source=source_name(f"Voided: {fact}"), user=user, reason=reason, voided=1)
    intake, voided = LoadResult(load, as_of=as_of, summary="1 voided", dry_run=dry_run), kind.voided

    def remove() -> None:
        stored = kind.model._default_manager.filter(pk=fact.pk).first()
        if stored is None:
            raise Refusal(f"This {fact._meta.verbose_name} has already been voided.", code="stale")
        history.record_origin(kind.model, [stored.pk])
        stored.load = load
        history.sign(stored, user, reason).delete()
        voided(stored)

    with changing_facts(dry_run=dry_run):
        load.save()
        measure_load(intake, remove)
        load.save()
    return intake


@contextmanager
def changing_facts(*, dry_run: bool = False) -> Iterator[None]:
    """A transaction that holds the lock on facts. A dry run can look at the result, and then leaves no trace."""
    with transaction.atomic():
        lock_facts()
        yield
        if dry_run:
            transaction.set_rollback(True)
