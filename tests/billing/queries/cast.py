"""The days and the steps that the tests of queries share."""

from datetime import date

from billing.models import Line
from billing.services import queries
from billing.services.threads import Actor

BILLED_ON = date(2026, 2, 6)
TODAY = date(2026, 2, 9)
SHIPPER, RIVAL = Actor.of_shipper("AAA", "AAA's token"), Actor.of_shipper("BBB", "BBB's token")


def line(code):
    return Line.objects.filter(code=code).earliest("pk")


def raised(subject, as_of=TODAY, **more):
    return queries.raise_query(subject, SHIPPER, as_of, reason="The meter was faulty.", **more)


def taken(query, user, *steps, as_of=TODAY):
    for step in steps:
        queries.take_step(query, step, Actor.of_user(user), as_of, "Because.", outcome="upheld")
    return query


def in_hand(subject, user, as_of=TODAY, **more):
    return taken(raised(subject, as_of, **more), user, "investigate", as_of=as_of)
