"""The days and the steps that the tests of queries share."""

from datetime import date
from unittest.mock import patch

import pytest

from billing.models import Line
from billing.services.queries import limits, queries
from billing.services.queries.messages import Actor
from common.calendar import next_month, parse_month
from common.errors import Refusal
from tests.market import bill, command

BILLED_ON = date(2026, 2, 6)
TODAY = date(2026, 2, 9)
SHIPPER, RIVAL = Actor.of_shipper("AAA", "AAA's token"), Actor.of_shipper("BBB", "BBB's token")


def line(code):
    return Line.objects.filter(code=code).earliest("pk")


def raised(subject, as_of=TODAY, **more):
    return queries.raise_query(subject, SHIPPER, as_of, reason="The meter was faulty.", **more)


def stored(subject, amount_pence):
    """A query as an earlier release took it, whatever its amount and whatever else was undecided."""
    with patch.object(limits, "check_only_query"), patch.object(limits, "most_pence", return_value=amount_pence):
        return raised(subject)


def taken(query, user, *steps, as_of=TODAY):
    for step in steps:
        queries.take_step(query, step, Actor.of_user(user), as_of, "Because.", outcome="upheld")
    return query


def in_hand(subject, user, as_of=TODAY, **more):
    return taken(raised(subject, as_of, **more), user, "investigate", as_of=as_of)


def amend(month, **options):
    """Bill a month soon after its close-out, and return the lines of its amendment."""
    run = bill(month, as_of=next_month(parse_month(month)).replace(day=9), **options)[-1]
    assert run.type == "amendment"
    return list(Line.objects.filter(invoice__run=run).order_by("pk"))


def amounts(lines):
    return [(line.code, line.amount_pence) for line in lines]


def refused(call, *arguments, **options):
    with pytest.raises(Refusal) as caught:
        call(*arguments, **options)
    return caught.value.code


def verified():
    said = command("verify")[0]
    assert "problem" not in said
    return said
