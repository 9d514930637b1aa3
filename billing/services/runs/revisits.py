"""Which sites of an issued run may now be wrong, so that the cost of amending follows the changes."""

from collections.abc import Mapping
from datetime import date

from django.db.models import Max, Q, QuerySet

from billing.models import Hold, Line, Revisit, Run
from billing.rules.accounts.terms import cut_off
from billing.services.reconciliation import outstanding, scope
from billing.services.runs.amendment_sources import SOURCES
from common import db
from common.calendar import next_month, previous_month
from common.periods import Period
from register.models import Registration
from register.services.sites.registrations import Sites


def log(field: str, since: Mapping[str, date]) -> None:
    latest = Run.objects.kept().aggregate(month=Max("month"))["month"]
    if latest:
        billed_until = next_month(latest)
        db.insert_rows(Revisit, [field, "since"], [pair for pair in since.items() if pair[1] < billed_until])


def log_energy(field: str, since: Mapping[str, date]) -> None:
    """A change that only reconciliation heeds. The days after the latest amendment's month are looked at anyway."""
    latest = Run.objects.kept().filter(type=Run.Type.AMENDMENT).aggregate(month=Max("month"))["month"]
    if latest and scope.is_in_use():
        rows = [(key, day, True) for key, day in since.items() if day <= next_month(latest)]
        db.insert_rows(Revisit, [field, "since", "energy"], rows)


def last_logged() -> int:
    return Revisit.objects.aggregate(last=Max("pk"))["last"] or 0


def last_check(run: Run) -> Run:
    """The run that last compared this one's month with the facts: its latest issued amendment, or itself."""
    return Run.objects.issued().filter(amends=run).order_by("month").last() or run


def logged_after(run: Run, by: Run) -> QuerySet[Revisit]:
    """The changes that reach into a run's month, and came after `by` began."""
    return Revisit.objects.filter(pk__gt=by.seen, since__lt=run.period.end, energy=False)


def is_stale(run: Run) -> bool:
    """Whether a draft would come out differently, or might, if it were made again."""
    if run.type == Run.Type.AMENDMENT and (
        any(map(needs_checking, amendable(run.month).exclude(amended_by=run)))
        or any(source.is_waiting(run) for source in SOURCES)
        or outstanding.is_stale(run)
    ):
        return True
    return logged_after(run, run).exists()


def amendable(month: date) -> QuerySet[Run]:
    """The issued runs that the amendment of this month puts right."""
    return Run.objects.issued().exclude(type=Run.Type.AMENDMENT).filter(month__range=(cut_off(month), month))


def sites_to_reprice(run: Run, sites: Sites) -> list[str]:
    """Those of the sites that are held in an issued run, or that a change has touched since its last check."""
    checked = last_check(run)
    changes = logged_after(run, checked)
    found = {
        *changes.filter(sites).exclude(site=None).values_list("site", flat=True),
        *Hold.objects.filter(sites, run=checked, due_in=run).values_list("site", flat=True),
    }
    if networks := set(changes.filter(site=None).values_list("network", flat=True)):
        # A Capacity run also charges for the events of the month before.
        days = Period(previous_month(run.month), run.period.end)
        found |= set(
            Registration.objects.during(days).filter(sites, network__in=networks).values_list("site", flat=True)
        )
        # One that was billed from a wrong registration may have none in these days, now that it is rebuilt.
        billed = Line.objects.filter(sites, due_in=run, invoice__network__in=networks)
        found.update(billed.values_list("site", flat=True).distinct())
    return sorted(mprn for mprn in found if mprn)


def needs_checking(run: Run) -> bool:
    checked = last_check(run)
    return logged_after(run, checked).exists() or Hold.objects.filter(run=checked, due_in=run).exists()


def open_holds() -> QuerySet[Hold]:
    """Holds that no issued amendment has tried again since, and those of drafts that are not amendments."""
    current = Q(pk__in=[])
    for run in Run.objects.kept().filter(pk__in=Hold.objects.values("due_in")):
        if run.type != Run.Type.AMENDMENT:
            current |= Q(due_in=run, run=last_check(run))
        elif run == scope.last_amendment():
            current |= Q(due_in=run)
    return Hold.objects.filter(current)
