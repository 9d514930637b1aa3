"""What the replay gives to billing."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from common.periods import Period
from register.rules.registration import RegistrationPeriod
from tariffs.rules.working import Working

CHARGE_NAMES = {
    "SRA": "LDZ capacity ratchet",
    "ZRA": "Customer capacity ratchet",
    "ERA": "Exit capacity ratchet",
    "RIC": "Ratchet incentive",
    "EXC": "Excess capacity",
    "CRC": "Capacity reconciliation",
    "PMC": "Monthly breach of the cap",
    "PDC": "Premium daily charge",
}
LDZ_CAPACITY = ("ZCA", "CCA")
ALL_CAPACITY = ("ZCA", "CCA", "ECN")


@dataclass(frozen=True)
class Charge:
    code: str
    site: RegistrationPeriod
    """As it stood on the day of the event. Its shipper pays."""
    period: Period
    amount_pence: int
    kwh: int
    explain: Callable[[], Working] = field(compare=False, repr=False)
    """Called only when wanted, since a comparison of regimes prices thousands of charges and reads none."""
    rate: int | None = None


@dataclass(frozen=True)
class Event:
    """Something that is charged for. It goes on the Capacity invoice of the month after its `day`."""

    key: str
    """Names it on the ledger, where an amendment finds what it was charged before."""
    day: date
    charges: tuple[Charge, ...] = ()
    unpriced: str = ""
    """The missing tariff, if there is one. The charges are then unknown, rather than nothing."""

    @property
    def amount_pence(self) -> int:
        return sum(charge.amount_pence for charge in self.charges)


def ratchet_key(day: date) -> str:
    return f"ratchet:{day}"


def revision_key(reference: str) -> str:
    return f"revision:{reference}"


def class_change_key(day: date) -> str:
    return f"class-change:{day}"


def breach_key(day: date) -> str:
    return f"breach:{day:%Y-%m}"


def premium_key(day: date) -> str:
    return f"premium:{day:%Y-%m}"
