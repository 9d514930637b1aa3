"""How much of an agreed credit stands, as the charge under it is amended."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from billing.rules.queries.postings import ChargeKey
from common.text import show_pounds
from tariffs.rules.working import Working


class Credit(NamedTuple):
    id: int
    charge: ChargeKey
    amount_pence: int
    leaves_pence: int
    """What the shipper was left to pay of the charge, when this was agreed."""


def credit_key(credit_id: int) -> str:
    return f"credit:{credit_id}"


def current_amounts(credits: Iterable[Credit], charges: Mapping[ChargeKey, int]) -> dict[int, int]:
    """What each credit is now worth, taken in the order of approval.

    [reading] A credit settles what the shipper pays of a charge. If the charge later falls, the fall uses up the
    credit first, so the same pounds are never refunded twice; if it rises again, the credit comes back.
    """
    given: Counter[ChargeKey] = Counter()
    worth = {}
    for credit in credits:
        payable = charges.get(credit.charge, 0) - given[credit.charge]
        worth[credit.id] = max(0, min(credit.amount_pence, payable - credit.leaves_pence))
        given[credit.charge] += worth[credit.id]
    return worth


def credit_working(credit: Credit, *, on: str, reason: str, charge: int, worth: int, given: int) -> Working:
    rule = f"Agreed credit on {on}."
    if worth != credit.amount_pence:
        rule += " The charge has since been reduced, which uses up the credit first: nothing is refunded twice."
    return Working(
        rule=rule,
        inputs=[
            ("Reason", reason),
            ("Agreed", show_pounds(credit.amount_pence)),
            ("It left to pay", show_pounds(credit.leaves_pence)),
            ("The charge, with its amendments", show_pounds(charge)),
            ("Credit that stands", show_pounds(worth)),
            ("Credited so far", show_pounds(given)),
        ],
        steps=[f"{show_pounds(given)} − {show_pounds(worth)} = {show_pounds(given - worth)}"],
    )
