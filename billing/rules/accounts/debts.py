"""What is owed on an invoice on a day, and how old its debt is."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import date

AGE_LIMITS = (0, 30, 60, 90)
BANDS = {
    "not_due": "Not yet due",
    "overdue_1_30": "1 to 30 days late",
    "overdue_31_60": "31 to 60",
    "overdue_61_90": "61 to 90",
    "overdue_over_90": "Over 90",
    "withheld": "Withheld under query",
    "credit": "Owed to the shipper",
}
"""Every penny of a balance is in just one. The first five follow `AGE_LIMITS`, in days past the due date."""

PAID, DUE, OVERDUE, WITHHELD, OVERPAID, REFUND_DUE, REFUNDED = STATUSES = (
    "paid",
    "due",
    "overdue",
    "withheld",
    "overpaid",
    "refund due",
    "refunded",
)


def may_withhold(raised_on: date, due_on: date) -> bool:
    """Only a query raised by the invoice's due date withholds payment [reading]."""
    return raised_on <= due_on


@dataclass(frozen=True)
class Debt:
    """Amounts include VAT."""

    gross_pence: int
    paid_pence: int
    queried_pence: int
    days_late: int

    @classmethod
    def on(cls, day: date, due_on: date, gross_pence: int, paid_pence: int, queried_pence: int) -> "Debt":
        return cls(gross_pence, paid_pence, queried_pence, max(0, (day - due_on).days))

    @property
    def balance_pence(self) -> int:
        return self.gross_pence - self.paid_pence

    @property
    def withheld_pence(self) -> int:
        """What has been paid is not being withheld, though it may be under query."""
        return max(0, min(self.queried_pence, self.balance_pence))

    @property
    def payable_pence(self) -> int:
        return max(0, self.balance_pence - self.withheld_pence)

    @property
    def overdue_pence(self) -> int:
        return self.payable_pence if self.days_late else 0

    @property
    def status(self) -> str:
        if self.payable_pence:
            return OVERDUE if self.days_late else DUE
        if self.withheld_pence:
            return WITHHELD
        if self.gross_pence < 0:
            return REFUND_DUE if self.balance_pence else REFUNDED
        return OVERPAID if self.balance_pence else PAID

    def aged(self) -> dict[str, int]:
        band = list(BANDS)[bisect_left(AGE_LIMITS, self.days_late)]
        return {band: self.payable_pence, "withheld": self.withheld_pence, "credit": min(0, self.balance_pence)}
