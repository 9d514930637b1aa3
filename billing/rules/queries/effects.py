"""What a change of fact does to one site: its charges, before and after."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from common.effects import RatchetFigures


class Place(NamedTuple):
    """Where a charge falls due."""

    month: date
    run_type: str
    event: str
    shipper: str
    code: str


@dataclass
class Position:
    """What a site's facts give. A month in which it cannot be priced has a cause in `held`."""

    charges: dict[Place, int] = field(default_factory=dict)
    held: dict[tuple[date, str], str] = field(default_factory=dict)
    ratchets: dict[date, RatchetFigures] = field(default_factory=dict)


def changed_places(before: Position, after: Position) -> list[tuple[Place, int, int]]:
    """A month that can no longer be priced is held as it stands, so nothing in it changes."""
    places = sorted(place for place in {*before.charges, *after.charges} if place[:2] not in after.held)
    amounts = ((place, before.charges.get(place, 0), after.charges.get(place, 0)) for place in places)
    return [(place, was, now) for place, was, now in amounts if was != now]
