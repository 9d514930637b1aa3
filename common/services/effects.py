"""Measures the effect of a change of fact, and says who made it and why.

A change fans out through signals that know nothing of their cause. So the change in hand is kept in a context
variable, where the few places that see it arrive can note it. Nothing here decides what is stored or billed.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

from django.contrib.auth.models import User
from django.db import transaction

from common.effects import Effect
from common.models import Load
from common.signals import change_made

T = TypeVar("T")

MOST_ROWS_UNDONE = 50_000
"""A longer file gets no savepoint, for which SQLite would copy each page that the load touches."""
PART_OF_A_CHANGE = "This was part of a larger change, whose charges were priced as a whole."


@dataclass(frozen=True)
class Cause:
    """Why facts are changing, and who is changing them."""

    reason: str = ""
    user: User | None = None
    load: Load | None = None


@dataclass
class Reach:
    """The sites or networks that a change reaches, each from its first day. Beyond `most`, they are not kept."""

    most: int
    since: dict[str, date] = field(default_factory=dict)
    first: date = date.max
    too_many: bool = False

    def add(self, since: Mapping[str, date]) -> None:
        if not since:
            return
        self.first = min(self.first, min(since.values()))
        if not self.too_many and len(since) <= self.most:
            self.since |= {key: min(day, self.since.get(key, day)) for key, day in since.items()}
        if self.too_many or max(len(since), len(self.since)) > self.most:
            self.too_many, self.since = True, {}


@dataclass
class Measurement:
    """What has been noted of the change in hand, and the effect that comes of it."""

    as_of: date
    load: Load | None = None
    reaches: dict[str, Reach] = field(default_factory=dict)
    """By what is reached, in the words of the app that prices it."""
    first_ratchet_version: int | None = None
    ratchets_as_found: dict[tuple[str, date], Any] = field(default_factory=dict, kw_only=True)
    """By MPRN and gas day, those whose kWh has changed, as they were before the change began."""
    waiting_reads: Counter[tuple[str, bool]] = field(default_factory=Counter)
    """By shipper, and whether they were accepted."""
    held_reads: int = 0
    """Those that were waiting, and became held changes."""
    site: str = ""
    """Measure only this site, and keep the charges of each of its events apart."""
    can_undo: bool = True
    """If not, a receiver must not set `compare`."""
    effect: Effect = field(default_factory=Effect)
    compare: Callable[[], Effect] | None = None
    """Set by a receiver that must see the facts as they were. It is called with the change undone."""


_cause: ContextVar[Cause | None] = ContextVar("cause", default=None)
_measurement: ContextVar[Measurement | None] = ContextVar("measurement", default=None)
_watchers: ContextVar[tuple[list[Measurement], ...]] = ContextVar("watchers", default=())


@contextmanager
def _setting(variable: ContextVar[Any], value: T) -> Iterator[T]:
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


def cause() -> Cause:
    return _cause.get() or Cause()


def measurement() -> Measurement | None:
    return _measurement.get()


@contextmanager
def because(reason: str, user: User | None = None, load: Load | None = None) -> Iterator[None]:
    """Name the cause of whatever changes inside. An inner cause with no author takes the outer one's."""
    with _setting(_cause, Cause(reason, user or cause().user, load)):
        yield


@contextmanager
def unmeasured() -> Iterator[None]:
    """For a trial inside a change, which the caller rolls back."""
    with _setting(_measurement, None):
        yield


@contextmanager
def watching() -> Iterator[list[Measurement]]:
    """Gives each load or void made inside, with its effect, for the caller of a service that does not return it."""
    seen: list[Measurement] = []
    with _setting(_watchers, (*_watchers.get(), seen)):
        yield seen


def measure(make: Callable[[], object], noted: Measurement, *, dry_run: bool = False) -> Effect:
    """Make a change, and give its effect. The caller holds the lock on facts, and rolls a dry run back.

    To price the charges as they were, the change is undone and then made again. So `make` may be called twice.
    """
    load = noted.load
    why = cause() if load is None else Cause(load.reason or load.source, load.user or cause().user, load)
    if measurement() and not dry_run:
        with _setting(_cause, why):
            make()
        return Effect(left_out=[PART_OF_A_CHANGE])
    with _setting(_cause, why), _setting(_watchers, ()):
        with transaction.atomic(savepoint=noted.can_undo), _setting(_measurement, noted):
            make()
            change_made.send(None, measurement=noted)
            if noted.compare:
                transaction.set_rollback(True)
        if noted.compare:
            noted.effect = noted.compare()
            if not dry_run:
                with _setting(_measurement, replace(noted, reaches={}, waiting_reads=Counter())):
                    make()
    for seen in _watchers.get():
        seen.append(noted)
    return noted.effect
