"""An effect in words, the same on a page, in a terminal and in the API."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from common.effects import (
    ARISES,
    BEFORE_CUT_OFF,
    BILLED,
    GOES,
    NOT_YET_BILLED,
    REPRICED,
    Effect,
    RatchetFigures,
    largest,
)
from common.text import count_of, show_day, show_month, show_months, show_pounds

NO_EFFECT = "No ratchet or waiting read changes, and no invoice is amended."
RATCHETS_IN_A_TERMINAL = 25
_RATCHETS = {
    ARISES: ("ratchet arises", "ratchets arise"),
    GOES: ("ratchet goes", "ratchets go"),
    REPRICED: ("ratchet is re-priced", "ratchets are re-priced"),
}
_SHARED_OUT = "Reconciled energy is also shared back among the LDZ's shippers, as UGR. That is not counted here."
_COUNTED_ONCE = "The charges include the ratchets, so do not add the two."
_CHARGES = {
    BILLED: "The next Amendment invoices change by {pounds} before VAT, for {months}.",
    NOT_YET_BILLED: "Runs that are not yet issued change by {pounds} before VAT, for {months}.",
    BEFORE_CUT_OFF: "A difference of {pounds}, for {months}, is before the cut-off and will never be billed.",
}


class RunChange(NamedTuple):
    """All that changes for one shipper in one run."""

    month: date
    run_type: str
    shipper: str
    status: str
    codes: dict[str, int]

    @property
    def run(self) -> str:
        return (
            f"{'Reconciliation' if self.run_type == 'amendment' else self.run_type.title()}, {show_month(self.month)}"
        )

    @property
    def standing(self) -> str:
        """Beside a difference, "billed" would say that the difference has been."""
        return "to be amended" if self.status == BILLED else self.status

    @property
    def difference_pence(self) -> int:
        return sum(self.codes.values())


def show_difference(pence: int) -> str:
    return "+" * (pence > 0) + show_pounds(pence)


def show_figures(figures: RatchetFigures | None) -> str:
    if figures is None:
        return "none"
    amount = "no tariff" if figures.amount_pence is None else show_pounds(figures.amount_pence)
    return f"{figures.kwh:,} kWh, {amount}"


def by_run(effect: Effect) -> list[RunChange]:
    runs: dict[tuple[date, str, str, str], dict[str, int]] = defaultdict(dict)
    for change in effect.charges:
        codes = runs[change.month, change.run_type, change.shipper, change.status]
        codes[change.code] = codes.get(change.code, 0) + change.difference_pence
    return [RunChange(*key, codes) for key, codes in sorted(runs.items())]


def headlines(effect: Effect) -> list[str]:
    """What moves, a sentence each."""
    said = []
    for outcome, nouns in _RATCHETS.items():
        count, pence = effect.ratchets_that(outcome)
        said += [f"{count_of(count, *nouns)}: {show_difference(pence)}."] * bool(count)
    if effect.waiting_reads:
        accepted = count_of(sum(one.accepted for one in effect.waiting_reads), "waiting read is", "waiting reads are")
        said.append(f"{accepted} accepted, and {sum(one.rejected for one in effect.waiting_reads):,} rejected.")
    for status, sentence in _CHARGES.items():
        if months := [change.month for change in effect.charges if change.status == status]:
            pounds = show_difference(effect.total_pence(status))
            said.append(sentence.format(pounds=pounds, months=show_months(min(months), max(months))))
    if months := [run.month for run in effect.unpriced_runs]:
        said.append(f"The issued runs for {show_months(min(months), max(months))} will be amended where they differ.")
    return said


def notes(effect: Effect) -> list[str]:
    """What the figures do not count."""
    reconciles = any(change.run_type == "amendment" for change in effect.charges)
    return [*effect.left_out, *[_SHARED_OUT] * reconciles]


def small_print(effect: Effect) -> list[str]:
    """For a person, who sees the pounds of ratchets and of charges one under the other."""
    overlaps = bool(effect.charges) and any(total.difference_pence for total in effect.ratchet_totals)
    return [*[_COUNTED_ONCE] * overlaps, *notes(effect)]


def effect_lines(effect: Effect) -> list[str]:
    """For a terminal."""
    lines = headlines(effect) or [NO_EFFECT] * (not effect.left_out and not effect.warnings)
    listed = largest(effect.ratchets, RATCHETS_IN_A_TERMINAL)
    for one in listed:
        figures = f"{show_figures(one.before)} → {show_figures(one.after)}{' (waived)' * one.waived}"
        lines.append(f"  Ratchet at {one.mprn} on {show_day(one.gas_day)}, {one.shipper}: {figures}")
    if more := max(0, sum(total.ratchets for total in effect.ratchet_totals) - len(listed)):
        lines.append(f"  And {count_of(more, 'more ratchet')}.")
    lines += [
        f"  {one.run}, {one.shipper}: {show_difference(one.difference_pence)} ({one.standing})"
        for one in by_run(effect)
    ]
    return [*lines, *effect.warnings, *effect.stands, *small_print(effect)]
