"""How a read's energy was worked out, and which reads and quantities belong together."""

from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from common.text import count_of, show_number
from settlement.models.quantities import DailyQuantity
from settlement.models.reads import MeterRead
from settlement.rules.reads.metering import CUBIC_METRES, FACTOR_PLACES, MJ_PER_KWH
from settlement.rules.reads.reasons import Reason
from settlement.rules.scales import CV_PLACES
from settlement.services.reads import gathering


def read_before(read: MeterRead) -> MeterRead | None:
    if read.measured_from is None:
        return None
    same_meter = MeterRead.objects.filter(site=read.site_id, serial=read.serial, read_date=read.measured_from)
    return same_meter.exclude(pk=read.pk).order_by("type").last()


def reads_measuring(mprn: str, gas_day: date) -> list[MeterRead]:
    """The reads on each side of a gas day, or none if no two of one meter enclose it."""
    later = MeterRead.objects.filter(site=mprn, read_date__gt=gas_day)
    first = later.order_by("read_date").values("read_date")[:1]
    closing = later.filter(read_date=first, measured_from__lte=gas_day).first()
    opening = read_before(closing) if closing else None
    return [opening, closing] if opening and closing else []


def quantities_of(read: MeterRead) -> QuerySet[DailyQuantity]:
    days = read.period
    return DailyQuantity.objects.filter(site=read.site_id, gas_day__range=(days.start, days.last)).order_by("gas_day")


def working(read: MeterRead) -> list[str]:
    """The steps from two indexes to kWh."""
    point = gathering.meter_points({read.site_id: (read.read_date, read.read_date)}, gathering.reference_data())[
        read.site_id
    ]
    place, this = next((place, each) for place, each in enumerate(point.reads) if each.pk == read.pk)
    before = point.neighbour(this, place - 1)
    if before is None:
        return ["This is the meter’s first read, so it measures nothing."]
    meter, (start, end) = point.meter_between(before, this), point.days_tested(before, this)
    cv_sum, days = point.cv_sum(start, end), (end - start).days
    if isinstance(cv_sum, Reason):
        return ["Its energy is not known, because a day that it measures has lost its CV or its registration."]
    if read.period:
        advance = meter.advance(before.index, this.index, this.turns)
        turns = f" + {this.turns} × {meter.full_turn:,} round the clock" * bool(this.turns)
        first = f"Advance = {this.index:,} − {before.index:,}{turns} = {advance:,}"
    else:
        advance = meter.drift(before.index, this.index)
        first = f"Drift from {before.index:,} to {this.index:,} = {advance:,}"
    multiplier, correction = (Decimal(n).scaleb(-FACTOR_PLACES) for n in (meter.multiplier, meter.correction_factor))
    to_metric = CUBIC_METRES[meter.units]
    imperial = f" × {to_metric} m³ in 100 cubic feet" * (to_metric != 1)
    volume, total = show_number(advance * multiplier * to_metric), show_number(Decimal(cv_sum).scaleb(-CV_PLACES))
    cv = f"CV {total}" if days == 1 else f"mean CV ({total} ÷ {count_of(days, 'day')})"
    return [
        first,
        f"Volume = {advance:,} × multiplier {show_number(multiplier)}{imperial} = {volume} m³",
        f"{volume} m³ × correction {show_number(correction)} × {cv} ÷ {MJ_PER_KWH} = "
        f"{meter.kwh(advance, cv_sum, days):,} kWh, rounded half up",
    ]
