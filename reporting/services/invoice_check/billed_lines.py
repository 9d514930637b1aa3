"""Reads the lines that someone else billed. They are checked, and never stored."""

import re
import unicodedata
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

from billing.rules.runs.entries import CHARGE_NAMES
from common.errors import Fault, FileRefused
from common.intake import Column, Layout, cells, read_table
from common.intake.faults import BadCell
from common.intake.values.accounts import Month, Pounds
from common.intake.values.dialect import Dialect
from register.models import Shipper
from reporting.rules.invoice_check import INVOICE_OF, Billed, Key

MOST_POUNDS = 10**10
_MAY_LACK_A_SITE = CHARGE_NAMES.keys() - INVOICE_OF.keys()
"""Unidentified gas is billed by LDZ, and such a line may be credited."""


class _ChargeCode(cells.Cell):
    """A code that Pawl does not know may be another system's, and passes. One that is garbled does not."""

    describe = "a charge code"

    def parse(self, text: str, dialect: Dialect) -> str:
        code = unicodedata.normalize("NFKC", text).upper().removeprefix("'").removesuffix(".")
        if not re.fullmatch("[A-Z0-9]{1,10}", code):
            raise BadCell("not a charge code; give the code alone, such as SRA")
        return code


LAYOUT = Layout(
    "billed-lines",
    (
        Column("mprn", cells.Mprn(), blank=True),
        Column("month", Month(), aliases=("billing month", "billing period", "invoice month", "period")),
        Column("code", _ChargeCode(), aliases=("charge code", "charge type", "charge type code")),
        Column("amount", Pounds(MOST_POUNDS), aliases=("net", "net amount", "charge amount", "amount billed")),
        Column("shipper", cells.Code(), required=False),
    ),
    key=(),
)


class LinesRefused(FileRefused):
    def __str__(self) -> str:
        return super().__str__().replace("Nothing was loaded", "Nothing was checked")


def read_lines(path: Path, shipper: str = "") -> tuple[dict[Key, Billed], list[str]]:
    """The amounts by key, and the reader's warnings. `shipper` is whose they all are, if that is known."""
    try:
        table = read_table(path, LAYOUT)
    except FileRefused as refusal:
        raise LinesRefused(refusal.faults, refusal.warnings) from None
    faults, lines = list(table.faults), defaultdict[Key, Billed](Billed)
    allowed = {shipper} if shipper else set(Shipper.objects.values_list("code", flat=True))
    if not shipper and table.frame["shipper"].null_count() == table.frame.height:
        allowed = {""}
    columns = table.frame.select("row", "mprn", "month", "code", "amount", "shipper")
    for row, mprn, month, code, amount, named in columns.iter_rows():
        if (payer := named or shipper) not in allowed:
            faults.append(Fault(row, "shipper", payer, _wrong_shipper(payer, shipper)))
        if not mprn and code not in _MAY_LACK_A_SITE:
            faults.append(Fault(row, "mprn", "", f"must not be blank for {code}; give the MPRN of its site"))
        line = lines[Key(mprn or "", month, code, payer)]
        line.pence += int(Decimal(amount) * 100)
        line.rows.append(row)
    if not lines and not faults:
        faults.append(Fault(None, "", "", "the file has no lines, so its month is not known; check that it is whole"))
    if faults:
        raise LinesRefused(sorted(faults, key=lambda fault: fault.row or 0), table.warnings)
    return dict(lines), table.warnings


def _wrong_shipper(named: str, shipper: str) -> str:
    if shipper:
        return f"the check is for {shipper}; take out other shippers' rows"
    return "there is no shipper with this code" if named else "other rows name their shipper; name it here too"
