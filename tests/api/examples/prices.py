from datetime import date

from common.calendar import add_months
from ratchets.models import RuleSet
from tariffs.models import Tariff
from tests.api.walk import Call, example


def copies(row, count, **values):
    """Each value is a function of the copy's number."""
    stored = {field.attname: getattr(row, field.attname) for field in row._meta.concrete_fields if field.name != "id"}
    made = (type(row)(**stored | {name: value(n) for name, value in values.items()}) for n in range(count))
    return type(row).objects.bulk_create(made)


def long_ago(number):
    return add_months(date(1950, 1, 1), number)


@example("price", rival=200)
def price(mprn):
    return Call("price/?zone=EA1&date=2017-12-20&aq=20000000&soq=100000&offtake=150000&regime=0619")


@example("tariffs", rival=200, grow=lambda count: copies(Tariff.objects.first(), count, effective_from=long_ago))
def tariffs(mprn):
    return Call("tariffs/")


@example("rule-sets", rival=200, grow=lambda count: copies(RuleSet.objects.first(), count, effective_from=long_ago))
def rule_sets(mprn):
    return Call("rule-sets/")
