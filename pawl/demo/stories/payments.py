"""Most invoices are paid on the day. One shipper has fallen behind, and another pays only part of its latest."""

from datetime import date
from functools import partial

from billing.models import Invoice
from billing.rules.accounts.terms import due_date
from billing.services.accounts.accounts import open_items
from billing.services.runs.run_types import RUN_TYPES
from common.calendar import months
from common.money import pounds
from common.roles import Role
from common.services.loading import KINDS, load_rows
from pawl.demo.stage import TODAY, WINTER, Stage

STOPS_PAYING = ("SAM", date(2026, 2, 1))
PAYS_PART = ("MOC", date(2026, 3, 1))
PART_PERCENT = 60


def tell(stage: Stage) -> None:
    issued = (one.scheduled_on(month) for one in RUN_TYPES.values() for month in months(WINTER.start, WINTER.last))
    for day in sorted(set(map(due_date, issued))):
        if day <= TODAY:
            stage.on(day, partial(_pay, stage, day), order=90)


def _pay(stage: Stage, day: date) -> None:
    """One transfer from each shipper to each network."""
    rows: list[dict[str, object]] = [
        {
            "reference": f"BACS {invoice.shipper_id} {invoice.network_id} {day:%y%m%d}",
            "invoice": invoice.number,
            "paid_on": day,
            "amount": pounds(pence),
        }
        for invoice, debt in open_items(Invoice.objects.filter(due_on=day), day)
        if (pence := _paid_pence(invoice.shipper_id, day, debt.balance_pence - debt.withheld_pence))
    ]
    if rows:
        load_rows(KINDS["payments"], rows, source="Demo bank statement", user=stage.user(Role.FINANCE))


def _paid_pence(shipper: str, day: date, owed_pence: int) -> int:
    if shipper == STOPS_PAYING[0] and day >= STOPS_PAYING[1]:
        return 0
    if shipper == PAYS_PART[0] and day >= PAYS_PART[1] and owed_pence > 0:
        return owed_pence * PART_PERCENT // 100
    return owed_pence
