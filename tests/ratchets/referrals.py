"""A site, a referral at each stage, and its premium worked out with no code of Pawl's."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pytest
from django.contrib.auth.models import User

from common.errors import Refusal
from ratchets.services import quotations, revisions
from tests.market import MPRN

TOKEN = "token pawl_abc of AAA"
ASKED = 260_000
TERMS = {"scope": "Replace the inlet regulator.", "price_pence": 4_250_000, "lead_time_days": 60}
day = date.fromisoformat


def operator():
    return User.objects.get_or_create(username="operator")[0]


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
