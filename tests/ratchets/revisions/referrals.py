"""A site, a referral at each stage, and its premium worked out with no code of Pawl's."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pytest
from django.contrib.auth.models import User

from common.errors import Refusal
from ratchets.services.revisions import quotations, revisions
from register.models import Notice
from tests.market import MPRN

TOKEN = "token pawl_abc of AAA"
ASKED = 260_000
TERMS = {"scope": "Replace the inlet regulator.", "price_pence": 4_250_000, "lead_time_days": 60}
day = date.fromisoformat


def operator():
    return User.objects.get_or_create(username="operator", is_staff=True)[0]


def refer(on="2025-11-03", mprn=MPRN):
    return revisions.request(mprn, ASKED, shq=20_000, by=TOKEN, as_of=day(on))


def assess(revision, outcome, on):
    return revisions.assess(revision, outcome, note="Checked.", by=operator(), as_of=day(on))


def quoted(mprn=MPRN):
    """Day 12 is 19 November, Day 48 is 13 January, and the quotation is valid until 8 March."""
    revision = assess(refer(mprn=mprn), "site-works", "2025-11-19")
    return quotations.issue(revision, **TERMS, by=operator(), as_of=day("2025-12-08"))


def in_works(on="2026-01-06", mprn=MPRN):
    return quotations.accept(quoted(mprn), by=TOKEN, as_of=day(on))


def refused(call, *arguments, **options):
    with pytest.raises(Refusal) as caught:
        call(*arguments, **options)
    return caught.value


def pence(exact):
    return int(Decimal(exact).quantize(1, ROUND_HALF_UP))


def ldz_daily(soq, year=2025):
    """A day of ZCA and CCA in pence, from East of England's published formulas for a large site."""
    formulas = {2025: (("1.2061", "-0.2155"), ("0.0948", "-0.21")), 2026: (("1.5002", "-0.2155"), ("0.1181", "-0.21"))}
    rates = (Decimal(factor) * Decimal(soq) ** Decimal(power) for factor, power in formulas[year])
    return soq * sum(rate.quantize(Decimal("0.0001"), ROUND_HALF_UP) for rate in rates)


def premium(*days_by_month, charged=100_000, year=2025):
    """Each month's line is rounded by itself."""
    a_day = Decimal("1.1") * ldz_daily(ASKED, year) - ldz_daily(charged, year)
    return sum(pence(days * a_day) for days in days_by_month)


def told(shipper="AAA"):
    notices = Notice.objects.filter(shipper=shipper, kind__startswith="revision-").order_by("pk")
    return [kind.removeprefix("revision-") for kind in notices.values_list("kind", flat=True)]
