"""Checks an invoice that someone else made. Pawl's figure is what its facts make due, whether or not it has billed."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from django.db.models import Q, QuerySet

from billing.models import Run
from billing.rules.runs.entries import CHARGE_NAMES, Entry
from billing.services.runs.charges import Due
from billing.services.runs.ledger import chargeable
from billing.services.runs.run_types import RUN_TYPES
from common import db
from common.calendar import next_month, previous_month
from common.errors import Refusal
from common.periods import Period
from common.services.jobs import Progress, no_progress
from common.text import show_day, show_month
from ratchets.rules.replay.charges import CHARGE_NAMES as RATCHET_CODES
from ratchets.services.replay.replays import SITES_PER_CHUNK
from register.models import Registration, Shipper
from register.models.derived import LIVE
from reporting.rules.invoice_check import INVOICE_OF, Billed, Finding, Key, Status, differences, expected_codes
from reporting.services.invoice_check.billed_lines import read_lines

MOST_WHILE_WAITING = 50_000
"""Sites times months, for a page or an API call. The command has no limit."""
Lines = Mapping[Key, Billed]
Payer = tuple[str, str]
"""A shipper and a network, which have one invoice of each type a month."""


@dataclass
class Check:
    months: list[date]
    payers: list[Payer]
    listed_only: bool
    rows: int
    billed_pence: int
    warnings: list[str]
    findings: list[Finding] = field(default_factory=list)

    @property
    def rows_agreed(self) -> int:
        return self.rows - sum(len(finding.billed.rows) for finding in self.findings)

    @property
    def over_pence(self) -> int:
        return sum(max(0, finding.difference_pence or 0) for finding in self.findings)

    @property
    def under_pence(self) -> int:
        return sum(max(0, -(finding.difference_pence or 0)) for finding in self.findings)


def check_invoice(
    path: Path,
    as_of: date,
    shipper: str = "",
    *,
    listed_only: bool = False,
    most: int | None = None,
    progress: Progress = no_progress,
) -> Check:
    """The file is taken for whole invoices, so a charge is missing if it is due to the same shipper and network.

    With `shipper`, a site that was not its own is not priced, and is answered as one that does not exist.
    """
    if shipper and not Shipper.objects.filter(pk=shipper).exists():
        raise Refusal(f"There is no shipper {shipper!r}.", code="unknown", field="shipper")
    read, warnings = read_lines(path, shipper)
    lines, payers = _with_payers(read)
    if len({payer for payer, _ in payers}) > 1 and not next(iter(lines)).shipper:
        warnings.append(
            "No one shipper held all these sites, so each is checked whoever held it. Name the shipper, to find the "
            "lines that are not its own."
        )
    by_month: dict[date, dict[Key, Billed]] = defaultdict(dict)
    for key, line in sorted(lines.items(), key=lambda pair: pair[0].month):
        by_month[key.month][key] = line
    rows, pence = sum(len(line.rows) for line in lines.values()), sum(line.pence for line in lines.values())
    check = Check(list(by_month), sorted(payers), listed_only, rows, pence, warnings)

    sites = {month: _sites(month, payers, billed if listed_only else None) for month, billed in by_month.items()}
    done, total = 0, sum(map(len, sites.values()))
    if most is not None and total > most:
        raise Refusal(
            f"This would price {total:,} sites, counting each month, and {most:,} is the most here. Check fewer "
            "months, or only the sites listed, or use `pawl check-invoice`.",
            code="too_many_sites",
        )
    for month, billed in by_month.items():
        checker = _Month(month, billed, payers, as_of)
        check.findings += checker.unchecked()
        for chunk in db.chunked(sites[month], SITES_PER_CHUNK):
            check.findings += checker.priced(chunk)
            progress(done := done + len(chunk), total)
        check.findings += checker.not_held()
    _note_other_months(check.findings)
    check.findings.sort(key=lambda one: (one.status == Status.UNCHECKED, -abs(one.difference_pence or 0), one.key))
    return check


def reach_of(month: date) -> Period:
    """The days that a month's invoices charge for, or whose events they do."""
    return Period(previous_month(month), next_month(month))


def _held(days: Period) -> QuerySet[Registration]:
    return Registration.objects.during(days).filter(LIVE)


def _with_payers(lines: Lines) -> tuple[Lines, set[Payer]]:
    """Whose invoices these are. Lines that name no shipper are those of the one that held all their sites, if any."""
    named: dict[date, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for key in lines:
        named[key.month][key.mprn].add(key.shipper)
    holders: dict[tuple[date, str], set[Payer]] = defaultdict(set)
    for month, sites in named.items():
        for chunk in db.chunked(sites):
            held = _held(reach_of(month)).filter(site__in=chunk).values_list("site", "shipper", "network")
            for mprn, shipper, network in db.fetch(held):
                if sites[mprn] & {"", shipper}:
                    holders[month, mprn].add((shipper, network))
    payers = set().union(*holders.values())
    if holders and not next(iter(lines)).shipper:
        common = set.intersection(*({shipper for shipper, _ in found} for found in holders.values()))
        if len(common) == 1:
            lines = {key._replace(shipper=min(common)): line for key, line in lines.items()}
            payers = {payer for payer in payers if payer[0] in common}
    return lines, payers


def _sites(month: date, payers: Collection[Payer], listed: Lines | None) -> list[str]:
    networks = defaultdict(list)
    for shipper, network in payers:
        networks[network].append(shipper)
    theirs = Q(pk__in=[])
    for network, shippers in networks.items():
        theirs |= Q(network=network, shipper__in=shippers)
    held = _held(reach_of(month)).filter(theirs).values_list("site")
    named = [] if listed is None else db.chunked({key.mprn for key in listed})
    queries = [held] if listed is None else [held.filter(site__in=chunk) for chunk in named]
    return sorted({mprn for query in queries for (mprn,) in db.fetch(query)})


def _due(invoice: str, month: date, mprns: Collection[str]) -> Due:
    return chargeable(Run(type=invoice, month=month), Q(site__in=mprns))


class _Month:
    """One month of a file. `priced` takes each site's lines as it judges them, and `not_held` has those left over."""

    def __init__(self, month: date, billed: dict[Key, Billed], payers: Collection[Payer], as_of: date) -> None:
        self.month, self.payers, self.as_of = month, payers, as_of
        self.names_shippers = bool(next(iter(billed)).shipper)
        self.by_site: dict[str, dict[Key, Billed]] = defaultdict(dict)
        self.passed_over = {key: line for key, line in billed.items() if self._cannot_check(key.code)}
        for key, line in billed.items():
            if key not in self.passed_over:
                self.by_site[key.mprn][key] = line
        self.codes = expected_codes({key.code for lines in self.by_site.values() for key in lines})

    def unchecked(self) -> Iterator[Finding]:
        for key, line in self.passed_over.items():
            yield Finding(key, Status.UNCHECKED, line, note=self._cannot_check(key.code))

    def priced(self, mprns: list[str]) -> Iterator[Finding]:
        billed = {key: line for mprn in mprns for key, line in self.by_site.pop(mprn, {}).items()}
        due: dict[Key, list[Entry]] = defaultdict(list)
        for invoice in sorted({INVOICE_OF[code] for code in self.codes}):
            found = _due(invoice, self.month, mprns)
            for entry in found.lines():
                if entry.code in self.codes and (entry.shipper, entry.network) in self.payers:
                    due[Key(entry.site, self.month, entry.code, entry.shipper * self.names_shippers)].append(entry)
            held = [key for key in billed if key.mprn in found.held and INVOICE_OF[key.code] == invoice]
            # A held site with no line may lack one, so it too is listed.
            held += [Key(mprn, self.month, "", "") for mprn in found.held.keys() - {key.mprn for key in held}]
            for key in held:
                yield Finding(key, Status.UNCHECKED, billed.pop(key, Billed()), note=found.held[key.mprn], held=True)
        for finding in differences(billed, due):
            if finding.status == Status.UNEXPECTED:
                finding.note = self._not_due(finding.key)
            yield finding

    def not_held(self) -> Iterator[Finding]:
        for finding in differences({key: line for lines in self.by_site.values() for key, line in lines.items()}, {}):
            whose = f" to {finding.key.shipper}" * self.names_shippers
            finding.note = f"Pawl has no such site registered{whose} in this month or the one before."
            yield finding

    def _cannot_check(self, code: str) -> str:
        if code not in CHARGE_NAMES:
            return "Pawl has no charge with this code."
        if code not in INVOICE_OF:
            return f"{CHARGE_NAMES[code]} depends on what was billed or agreed before, so a month does not decide it."
        first_day = RUN_TYPES[INVOICE_OF[code]].first_day(self.month)
        return f"This month cannot be billed until {show_day(first_day)}." if self.as_of < first_day else ""

    def _not_due(self, key: Key) -> str:
        whose = f" from {key.shipper}" * self.names_shippers
        if key.code in RATCHET_CODES:
            return f"Nothing in {show_month(previous_month(self.month))} makes this due{whose}, or it was waived."
        return f"The site's registration and tariff make none of this due{whose}."


def _note_other_months(findings: list[Finding]) -> None:
    """The commonest slip is to date a ratchet's charge by its gas day, a month before its invoice."""
    doubtful = defaultdict(list)
    for finding in findings:
        if finding.status == Status.UNEXPECTED and finding.key.code in RATCHET_CODES:
            doubtful[finding.key.month].append(finding)
    for month, found in doubtful.items():
        later = next_month(month)
        for chunk in db.chunked(found, SITES_PER_CHUNK):
            due = _due(Run.Type.CAPACITY, later, {finding.key.mprn for finding in chunk})
            for finding in chunk:
                mprn, _, code, shipper = finding.key
                same = [one for one in due.entries.get(mprn, ()) if one.code == code and shipper in ("", one.shipper)]
                if sum(entry.amount_pence for entry in same) == finding.billed.pence:
                    finding.note = f"This amount is due in {show_month(later)}, the month after its gas day."
