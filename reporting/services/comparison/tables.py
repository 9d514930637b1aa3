"""A comparison in rows and in words, the same for the command, the page and the files."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from billing.models import Run
from billing.rules.runs.entries import CHARGE_NAMES
from common.errors import Refusal
from common.money import pounds
from common.text import count_of, show_day, show_pounds, some_of
from ratchets.rules.replay.charges import CHARGE_NAMES as RATCHET_CODES
from register.models import Network, Shipper
from reporting.rules.comparison.comparison import Cell
from reporting.rules.comparison.scenarios import Scenario, in_full
from reporting.rules.comparison.totals import DIMENSIONS, grouped, total
from reporting.services.comparison.comparison import Comparison, Question
from reporting.services.reports.results import Show, Table

_DIFFERENCES = ("ratchet_difference", "capacity_difference", "difference")
_SCALED_BY = {
    "incentive": ("RIC", "no ratchet here is back-charged"),
    "premium_uplift": ("PDC", "no premium is due here"),
    "breach_multiplier": ("PMC", "no breach is charged here"),
}
"""The one code that each of these parameters prices, and why there may be none of it."""
_FIGURES = ("ratchet_charges", *_DIFFERENCES, "sites_paying_more", "sites_paying_less")


def check_narrowing(only: Mapping[str, str]) -> None:
    """A code that names nothing is refused, rather than answered with nothing."""
    for name, model in (("shipper", Shipper), ("network", Network)):
        if name in only and not model.objects.filter(pk=only[name]).exists():
            raise Refusal(f"There is no {name} {only[name]!r}.", code="unknown", field=name)


def totals_table(question: Question, cells: Sequence[Cell], by: Sequence[str] = ()) -> Table:
    """A row for each group and rule set. The amounts of a group with nothing priced are blank, not nought."""
    count = len(question.scenarios)

    def rows() -> Iterator[Sequence[Any]]:
        for group in grouped(cells, count, by) if by else [total(cells, count)]:
            for scenario, one in zip(question.scenarios, group.figures, strict=True):
                amounts = (one.charges, one.charges_difference, one.capacity_difference, one.difference)
                figures = (*map(pounds, amounts), one.sites_more, one.sites_less)
                yield *group.key, scenario.spec, *([None] * 6 if group.is_unknown else figures), group.unpriced_sites

    return Table(
        "-".join(("comparison", *by)),
        (*(DIMENSIONS[name].column for name in by), "rule_set", *_FIGURES, "sites_not_priced"),
        rows(),
        title=f"By {' and '.join(by) or 'rule set'}",
        shown={"ratchet_charges": Show(kind="pounds"), **dict.fromkeys(_DIFFERENCES, Show(kind="change"))},
    )


def show_change(pence: int) -> str:
    return f"{'+' if pence > 0 else ''}{show_pounds(pence)}" if pence else "–"


def code_name(code: str) -> str:
    return CHARGE_NAMES.get(code, "Not priced")


def descriptions(question: Question) -> list[str]:
    """Each rule set with every parameter, and with its dates if it changes within the span."""
    days, found = question.span.events, []
    for book in question.books():
        dated: dict[str, Any] = {}
        for piece in days.split(book.starts):
            dated.setdefault(in_full(book.on(piece.start)), piece.start)
        found.append(
            "; then ".join(
                f"from {show_day(day)} {words}" if n else words for n, (words, day) in enumerate(dated.items())
            )
        )
    return found


def unpriced_warnings(cells: Sequence[Cell], most: int = 3) -> list[str]:
    causes = sorted({(cell.mprn, cell.unpriced) for cell in cells if cell.unpriced})
    if not causes:
        return []
    sites = list(dict.fromkeys(mprn for mprn, _ in causes))
    return [
        f"{count_of(len(sites), 'site')} cannot be priced in every month: {some_of(sites)}. "
        "Such a month is left out under all the rule sets. "
        + " ".join(list(dict.fromkeys(cause for _, cause in causes))[:most])
    ]


def warnings(found: Comparison, cells: Sequence[Cell]) -> list[str]:
    """`cells` are those that are shown, after any narrowing."""
    return [*unpriced_warnings(cells), *_idle_parameters(found)]


def _idle_parameters(found: Comparison) -> Iterator[str]:
    """An incentive on a double rate does nothing, and its column would pass for the price of one."""
    if all(cell.unpriced for cell in found.cells):
        return
    for place, scenario in enumerate(found.question.scenarios):
        for name, value in scenario.changes:
            if name in _SCALED_BY and value:
                code, why = _SCALED_BY[name]
                if not any(cell.pence[place] for cell in found.cells if cell.code == code):
                    yield f"Under “{scenario.label}” {why}, so its {name.replace('_', ' ')} changes nothing."


def left_out(cells: Sequence[Cell]) -> str:
    """Said wherever the rule sets charge a site on different SOQs, which is where it has a capacity cell."""
    sites = {cell.mprn for cell in cells if cell.code and cell.code not in RATCHET_CODES}
    if not sites:
        return ""
    return (
        f"The charged SOQ differs at {count_of(len(sites), 'site')}. Its effect on the commodity rate (ZCO), and on "
        "capacity after these months, is not counted."
    )


def beside_the_ledger(found: Comparison) -> str:
    """How the rules in force stand to what has been invoiced. Nothing, if they are not in the comparison."""
    scenarios, (billed, credited) = found.question.scenarios, found.books
    if Scenario() not in scenarios:
        return ""
    place = scenarios.index(Scenario())
    issued = set(Run.objects.issued().filter(type=Run.Type.CAPACITY).values_list("month", flat=True))
    charges = [cell for cell in found.cells if cell.code in RATCHET_CODES]
    due = sum(cell.pence[place] for cell in charges if cell.billing_month in issued)
    unbilled = sum(cell.pence[place] for cell in charges) - due
    words = []
    if billed != due:
        words.append(
            f"For the months billed, the rules in force give {show_pounds(due)} and the invoices hold "
            f"{show_pounds(billed)}. The difference is in held sites, or amendments still to come."
        )
    elif billed:
        words.append(f"The rules in force give exactly what was invoiced: {show_pounds(billed)}.")
    if unbilled:
        words.append(f"Months that Pawl has not billed {'add' if words else 'hold all'} {show_pounds(unbilled)}.")
    if credited:
        words.append(f"Agreed credits of {show_pounds(credited)} are in no column.")
    return " ".join(words)
