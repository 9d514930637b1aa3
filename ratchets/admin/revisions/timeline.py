"""A referral, drawn: each day of its window, its quotation and works, and its deadlines."""

from collections.abc import Iterable
from datetime import date
from itertools import groupby

from common.backoffice import Chart
from common.periods import DAY, Period, runs_of
from common.text import count_of, show_day, show_period
from ratchets.models import Ratchet
from ratchets.rules.replay.premium import WindowDay
from ratchets.services.revisions.revision_status import RevisionStatus

WINDOW_ROW, WORKS_ROW, TOP = (2.2, 4.2), (0.6, 1.7), 10
RATCHET_ROW = 4.9


def timeline(now: RevisionStatus, ratchets: Iterable[Ratchet]) -> Chart:
    revision, quotation = now.revision, now.quotation
    expiry = quotation.valid_until if quotation else None
    marks = [now.day_12, now.day_48, expiry, now.window_closes_on, now.wait and now.wait.due_on, now.wait and now.as_of]
    shown = Period.inclusive(
        revision.requested_on, max(day for day in (revision.requested_on, *marks) if day) + 2 * DAY
    )
    chart = Chart("The window, day by day", "", shown, (0, TOP), show_y=None, height=220)

    _window(chart, now, shown)
    _works(chart, now)
    for ratchet in ratchets:
        if ratchet.gas_day in shown:
            tip = f"{ratchet.kwh:,} kWh on {show_day(ratchet.gas_day)}: {ratchet.get_treatment_display()}"
            chart.dot(ratchet.gas_day, RATCHET_ROW, "bad", label="Ratchet", tip=tip)

    if now.as_of in shown:
        chart.rule(now.as_of.toordinal() + 0.5, "Today", "e")
    deadlines = {"Day 12": now.day_12, _name_of_day_48(now): now.day_48, "Quotation valid to": expiry}
    for row, (name, day) in enumerate(deadlines.items(), start=1):
        if day:
            chart.rule(day + DAY, f"{name}: {show_day(day)}", row=row)
    return chart


def _name_of_day_48(now: RevisionStatus) -> str:
    decided = now.revision.decided_on
    if decided is None:
        return "Day 48, if site works are needed"
    return "Day 48, put back by the late result" if now.day_12 and decided > now.day_12 else "Day 48"


def _window(chart: Chart, now: RevisionStatus, shown: Period) -> None:
    for (series, label, why), group in groupby(now.premium.days, key=_look):
        for run in runs_of(entry.day for entry in group):
            _bar(chart, run, WINDOW_ROW, series, label, why)
    for spell in now.window.spells if now.window else ():
        # With no result yet, the window is drawn to Day 12; during the works, to the day that they are due.
        ends = now.window_closes_on or (now.wait and now.wait.due_on) or now.as_of
        _bar(chart, spell & shown & Period(now.as_of + DAY, ends + DAY), WINDOW_ROW, "a faint", "Window to come")


def _look(entry: WindowDay) -> tuple[str, str, str]:
    if entry.is_charged:
        return "a", "Premium charged", ""
    return ("c", "Premium waived", entry.free_because) if entry.waived else ("grey faint", entry.free_because, "")


def _works(chart: Chart, now: RevisionStatus) -> None:
    revision, quotation = now.revision, now.quotation
    if quotation is None:
        return
    if quotation.issued_on:
        last: date = quotation.accepted_on or quotation.declined_on or quotation.valid_until or now.as_of
        _bar(chart, Period.inclusive(quotation.issued_on, last), WORKS_ROW, "b faint", "Quotation open")
    if quotation.accepted_on:
        last = revision.completed_on or revision.withdrawn_on or max(now.as_of, quotation.works_due or now.as_of)
        _bar(chart, Period.inclusive(quotation.accepted_on, last), WORKS_ROW, "d", "Site works")


def _bar(chart: Chart, days: Period, row: tuple[float, float], series: str, label: str, why: str = "") -> None:
    if days:
        tip = f"{why or label}: {show_period(days)}, {count_of(days.days, 'day')}"
        chart.box(days.start, days.end, *row, series, label=label, tip=tip)
