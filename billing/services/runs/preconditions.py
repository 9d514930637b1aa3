"""When a month may be billed: after it is over, with its tariffs, and in order."""

from datetime import date

from billing.models import Run
from billing.services.runs import commodity
from billing.services.runs.run_types import RUN_TYPES
from common import clock, db
from common.calendar import month_of, next_month, previous_month
from common.errors import Refusal
from common.text import show_day, show_month
from register.models import Registration
from settlement.services.allocation import settling
from tariffs.services import tariff_book

NO_SETTLEMENT = "No gas day has been settled, so there is no commodity to bill. Load ldz-days and profiles first."


class NotNow(Refusal):
    """This run cannot be made at present, though others of its month may be."""


def lock_runs() -> None:
    """Runs begin and are issued one at a time, while no fact can change."""
    db.lock_facts(shared=True)
    db.lock("runs")


def name_of(month: date) -> str:
    return f"{show_month(month)} ({month:%Y-%m})"


def check_over(run_type: str, month: date, as_of: date) -> None:
    if run_type == Run.Type.COMMODITY and not settling.is_in_use():
        raise NotNow(NO_SETTLEMENT, code="unsettled")
    first = RUN_TYPES[run_type].first_day(month)
    if clock.gas_day(as_of) < first:
        when = f"05:00 on {show_day(first)}" if as_of == first else show_day(first)
        raise NotNow(
            f"The {run_type} run for {name_of(month)} can be made from {when}. Today is {show_day(as_of)}.",
            code="too_early",
        )


def check_tariffs(month: date) -> None:
    """A gap in one network's tariffs only holds its sites; a month in which nothing can be priced is refused."""
    book, days = tariff_book(), month_of(month)
    covered = [network for network in set(book.networks.values()) if book.covers(network, days)]
    registered = Registration.objects.during(days)
    if not covered or (registered.exists() and not registered.filter(network__in=covered).exists()):
        raise Refusal(f"There is no tariff for {name_of(month)}. Load its tariffs, and bill again.", code="no_tariff")


def check_begin_order(run_type: str, month: date) -> None:
    runs = Run.objects.kept().filter(type=run_type).order_by("month")
    earlier, later = runs.filter(month__lt=month).last(), runs.filter(month__gt=month).first()
    if run_type == Run.Type.AMENDMENT:
        _check_amendment_order(month, earlier, later)
    elif run_type == Run.Type.COMMODITY:
        _check_commodity_order(month)
    elif earlier and earlier.month != previous_month(month):
        raise NotNow(f"Months are billed in order: {name_of(next_month(earlier.month))} is next.", code="out_of_order")
    elif later and not earlier and (later.state == Run.State.ISSUED or later.month != next_month(month)):
        raise _billed_elsewhere(month, later)


def _billed_elsewhere(month: date, first: Run) -> NotNow:
    return NotNow(
        f"Billing began with {name_of(first.month)}, so {name_of(month)} is taken as billed elsewhere.",
        code="out_of_order",
    )


def _check_commodity_order(month: date) -> None:
    """A month with nothing settled is passed over, rather than have every site held, and is billed once it has."""
    first = Run.objects.issued().order_by("month").first()
    if first and not Run.objects.kept().filter(month__lte=month).exists():
        raise _billed_elsewhere(month, first)
    if not commodity.is_settled(month):
        raise NotNow(
            f"No gas day of {name_of(month)} has closed out, so it has no Commodity run yet. Settle its days first.",
            code="unsettled",
        )
    if late := commodity.passed_over(month):
        raise NotNow(f"Commodity is billed in order: {name_of(late[0])} is next.", code="out_of_order")


def _check_amendment_order(month: date, earlier: Run | None, later: Run | None) -> None:
    """An amendment puts right all months up to its own, so one may be skipped, but two may not be open at once."""
    if later:
        raise NotNow(f"The {later} already covers {name_of(month)}.", code="superseded")
    if earlier and earlier.state != Run.State.ISSUED:
        raise NotNow(f"Issue or discard the {earlier} first.", code="out_of_order")
    if not Run.objects.kept().filter(month__lte=month).exists():
        raise NotNow(
            f"Nothing up to {name_of(month)} has been billed, so there is nothing to amend.", code="out_of_order"
        )


def check_issue_order(run: Run) -> None:
    earlier = Run.objects.kept().filter(type=run.type, month__lt=run.month).order_by("month").last()
    if earlier and earlier.state != Run.State.ISSUED:
        raise NotNow(f"Months are issued in order: issue the {earlier} first.", code="out_of_order")
    check_begin_order(run.type, run.month)
