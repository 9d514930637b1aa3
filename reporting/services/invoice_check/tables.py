"""An invoice check in rows and in words, the same for the command, the page and the files."""

from collections import Counter

from common import calendar
from common.export import Sheet
from common.money import pounds
from common.text import count_of, show_month, show_months, show_period, show_pounds, some_of
from reporting.rules.invoice_check import STATUS_NAMES, Finding
from reporting.services.invoice_check.invoice_check import Check

COLUMNS = ("mprn", "month", "code", "shipper", "status", "billed", "pawl", "difference", "rows", "note", "working")


def findings_sheet(check: Check) -> Sheet:
    rows = (
        (
            *(one.key.mprn, f"{one.key.month:%Y-%m}", one.key.code, one.key.shipper, one.status.value),
            pounds(one.billed.pence) if one.billed.rows else None,
            *(None if pence is None else pounds(pence) for pence in (one.pawl_pence, one.difference_pence)),
            " ".join(map(str, one.billed.rows)),
            one.note,
            " | ".join(working_lines(one)),
        )
        for one in check.findings
    )
    return Sheet("invoice-check", COLUMNS, rows)


def working_lines(finding: Finding) -> list[str]:
    return [
        line
        for entry, working in finding.workings()
        for line in (f"{show_period(entry.period)}. {working['rule']}", *working.get("steps", ()))
    ]


def scope(check: Check) -> str:
    """What was searched for missing lines."""
    first, last = check.months[0], check.months[-1]
    unbroken = check.months == list(calendar.months(first, last))
    months = show_months(first, last) if unbroken else some_of([show_month(month) for month in check.months], 12)
    if check.listed_only or not check.payers:
        return f"The sites in the file, for {months}."
    shippers, networks = (sorted(set(codes)) for codes in zip(*check.payers, strict=True))
    return f"The invoices of {some_of(shippers)} in {some_of(networks, 8)}, for {months}."


def counts(check: Check) -> list[tuple[str, int]]:
    found = Counter(finding.status for finding in check.findings)
    return [(name, found[status]) for status, name in STATUS_NAMES.items() if found[status]]


def verdict(check: Check) -> str:
    words = f"Of {count_of(check.rows, 'line')}, for {show_pounds(check.billed_pence)}, Pawl agrees with "
    if not check.findings:
        return f"{words}every one, and none is missing."
    return (
        f"{words}{check.rows_agreed:,}. {' '.join(f'{name}: {count:,}.' for name, count in counts(check))} "
        f"Billed too much: {show_pounds(check.over_pence)}. Too little: {show_pounds(check.under_pence)}."
    )
