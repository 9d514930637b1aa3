"""Which charges are waived. The replay never hears of it, so a waived ratchet still raises the SOQ and covers."""

from django.db.models import BigIntegerField, Case, Exists, OuterRef, Q, When

from billing.models.queries import Concession, Query
from ratchets.models import Ratchet
from ratchets.models.ratchets import RatchetQuerySet
from ratchets.rules.replay.charges import breach_key, ratchet_key
from register.services.sites.registrations import Sites


def own_events(ratchet: Ratchet) -> list[str]:
    """A covered month pays once, and that charge is its peak breach's own [reading]."""
    is_peak = not ratchet.withdrawn and any(charge["code"] == "PMC" for charge in ratchet.working["charges"])
    return [ratchet_key(ratchet.gas_day), *[breach_key(ratchet.gas_day)] * is_peak]


def waived(sites: Sites) -> dict[tuple[str, str, str], Concession]:
    """By MPRN, shipper and event. A waiver is given to one shipper, and does not pass to another."""
    waivers = Concession.objects.approved().filter(kind=Concession.Kind.WAIVER, query__in=Query.objects.filter(sites))
    return {
        (waiver.ratchet.site_id, waiver.query.shipper_id, event): waiver
        for waiver in waivers.select_related("ratchet", "query")
        if waiver.ratchet
        for event in own_events(waiver.ratchet)
    }


def waiver_of(ratchet: Ratchet) -> Concession | None:
    return Concession.objects.waiving(ratchet.pk, ratchet.shipper_id).first()


def with_expected(ratchets: RatchetQuerySet) -> RatchetQuerySet:
    """Adds `is_waived`, and `expected_pence`: nothing if it is waived or withdrawn, and otherwise its amount."""
    waived = When(Exists(Concession.objects.waiving(OuterRef("pk"), OuterRef("shipper"))), then=True)
    free = When(Q(is_waived=True) | Q(withdrawn=True), then=0)
    expected = Case(free, default="amount_pence", output_field=BigIntegerField())
    return ratchets.annotate(is_waived=Case(waived, default=False), expected_pence=expected)  # type: ignore[no-redef]
