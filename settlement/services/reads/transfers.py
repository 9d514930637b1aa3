"""The read that is estimated when a Class 3 or 4 site changes shipper without one (UNC 0432, Demand Estimation)."""

from datetime import date
from fractions import Fraction

from django.db.models import Exists, OuterRef, QuerySet, Subquery

from common import db
from common.periods import DAY, Period
from common.services.loading import changing_facts
from common.text import show_day, show_period
from register.models import Registration
from register.models.derived import LIVE
from register.rules.registration import DM_CLASSES
from register.services.notices import notify
from settlement.models.meters import Meter
from settlement.models.reads import MeterRead, TransferRead
from settlement.rules.allocation.demand import demand_kwh, whole_kwh
from settlement.rules.reads.meter_point import MeterPoint
from settlement.rules.reads.metering import fitted_on, readable_on
from settlement.rules.reads.reasons import Reason
from settlement.services.allocation.demand import Demand, MissingDemand
from settlement.services.reads import gathering

ESTIMATED = ("outgoing", "incoming", "serial", "index", "round_the_clock", "measured_from", "kwh", "explanation")


def current_estimates() -> QuerySet[TransferRead]:
    """An actual read of the same date takes an estimate's place, and one whose change was undone has none."""
    actual = MeterRead.objects.filter(site=OuterRef("site"), read_date=OuterRef("read_date"))
    held = Registration.objects.filter(site=OuterRef("site"))
    return TransferRead.objects.filter(
        ~Exists(actual),
        Exists(held.filter(start=OuterRef("read_date"), shipper=OuterRef("incoming"))),
        Exists(held.filter(end=OuterRef("read_date"), shipper=OuterRef("outgoing"))),
    )


def estimate_transfers(as_of: date) -> None:
    """An estimate that both shippers have been told stands. One that lacks something is tried again each time."""
    with changing_facts():
        shared = None
        for chunk in db.chunked(_due(as_of)):
            shared = shared or gathering.reference_data()
            spans: dict[str, tuple[date, date]] = {}
            for mprn, day, _, _ in chunk:
                spans[mprn] = spans.get(mprn, (day,))[0], day
            points = gathering.meter_points(spans, shared)
            dates = [read.read_date for point in points.values() for read in point.reads]
            demand = Demand(Period(min([as_of, *dates]), as_of))
            estimates = [
                TransferRead(site_id=mprn, read_date=day, outgoing_id=outgoing, incoming_id=incoming)
                for mprn, day, outgoing, incoming in chunk
            ]
            for estimate in estimates:
                estimate.explanation = _estimate(estimate, points[estimate.site_id], demand)
            TransferRead.objects.bulk_create(
                estimates, 500, update_conflicts=True, unique_fields=["site", "read_date"], update_fields=ESTIMATED
            )
            for estimate in estimates:
                _tell(estimate, as_of)


def _due(as_of: date) -> list[tuple[str, date, str, str]]:
    """It starts from the registrations that have ended, since most have not."""
    site, day = OuterRef("site"), OuterRef("end")
    after = Registration.objects.filter(LIVE, site=site, start=day).exclude(shipper=OuterRef("shipper"))
    changes = Registration.objects.filter(
        Exists(after),
        Exists(Meter.objects.filter(site=site, effective_from__lt=day)),
        ~Exists(MeterRead.objects.filter(site=site, read_date=day)),
        ~Exists(current_estimates().filter(site=site, read_date=day).exclude(index=None)),
        end__lte=as_of,
    ).exclude(product_class__in=DM_CLASSES)
    found = changes.annotate(incoming=Subquery(after.values("shipper")))
    return sorted(found.values_list("site", "end", "shipper", "incoming"))


def _estimate(estimate: TransferRead, point: MeterPoint, demand: Demand) -> str:
    """Fill in the estimate and explain it, or say what it lacks."""
    day = estimate.read_date
    meter = readable_on(point.fittings, day)[-1]
    reads = [read for read in point.reads if read.fitted_on == fitted_on(point.fittings, meter)]
    last = next((read for read in reversed(reads) if read.read_date < day), None)
    if last is None:
        return f"Meter {meter.serial} has no earlier read to estimate from."
    days = Period(last.read_date, day)
    cv_sum = point.cv_sum(days.start, days.end)
    if isinstance(cv_sum, Reason):
        return f"A calorific value is missing for part of {show_period(days)}."
    energy = Fraction(0)
    try:
        for stretch in point.stretches:
            energy += demand_kwh(
                stretch.aq, demand.total(stretch.ldz, stretch.euc, days & Period(stretch.start, stretch.end))
            )
    except MissingDemand as missing:
        return str(missing)
    advance = meter.advance_for(whole_kwh(energy), cv_sum, days.days)
    said = (
        f"AQ ÷ 365 × ALP × (1 + DAF × WCF), summed from {show_day(days.start)} to {show_day(day - DAY)}, is "
        f"{whole_kwh(energy):,} kWh: an advance of {advance:,} on the read of {last.index}."
    )
    later = next((read for read in reads if read.read_date > day), None)
    if later and advance > (most := meter.advance(last.index, later.index, later.turns)):
        advance, said = most, f"{said} It is cut to {most:,}, so as not to pass the next actual read."
    estimate.round_the_clock, estimate.index = divmod(last.index + advance, meter.full_turn)
    estimate.serial, estimate.measured_from = meter.serial, last.read_date
    estimate.kwh = meter.kwh(advance, cv_sum, days.days)
    return said


def _tell(estimate: TransferRead, as_of: date) -> None:
    for shipper in (estimate.outgoing_id, estimate.incoming_id) if estimate.index is not None else ():
        notify(
            shipper,
            "transfer-read",
            key=f"{estimate.site_id}:{estimate.read_date}:{shipper}",
            subject=f"{estimate.site_id} has an estimated read for its change of shipper",
            body=f"Meter {estimate.serial} is estimated at {estimate.index} on {show_day(estimate.read_date)}. "
            "An actual read of that date will take its place.",
            as_of=as_of,
            mprn=estimate.site_id,
            data={"read_date": estimate.read_date.isoformat(), "serial": estimate.serial, "index": estimate.index},
        )
