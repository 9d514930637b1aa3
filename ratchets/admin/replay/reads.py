"""The links between a ratchet and the meter reads that measured it."""

from typing import Any

from django.http import HttpRequest

from ratchets.admin.replay.sections import ratchet_section
from ratchets.models import Ratchet
from register.admin.sections import SITE_VIEWERS
from settlement.admin.quantities.quantities import measuring
from settlement.admin.reads.reads import read_section
from settlement.models.quantities import Basis, DailyQuantity
from settlement.models.reads import MeterRead

Section = tuple[str, dict[str, Any]] | None


@ratchet_section(SITE_VIEWERS, order=45)
def reads_behind(request: HttpRequest, ratchet: Ratchet) -> Section:
    quantity = DailyQuantity.objects.filter(site=ratchet.site_id, gas_day=ratchet.gas_day, basis=Basis.READS).first()
    context = measuring(ratchet.site_id, ratchet.gas_day) if quantity else {}
    return ("settlement/day_reads.html", {**context, "quantity": quantity}) if context else None


@read_section(SITE_VIEWERS)
def ratchets_measured(request: HttpRequest, read: MeterRead) -> Section:
    days = read.period
    found = Ratchet.objects.not_withdrawn().filter(site=read.site_id, gas_day__range=(days.start, days.last))
    return ("ratchets/read_ratchets.html", {"ratchets": found.order_by("gas_day")}) if found else None
