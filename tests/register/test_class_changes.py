from datetime import UTC, date, datetime

import pytest

from common.errors import Refusal
from register.models import Notice, Registration, SoqPeriod
from register.rules.classes import PUBLISHED, classes_open_to, read_due_at
from register.services.sites.class_changes import change_class
from tests import market
from tests.market import MPRN

pytestmark = pytest.mark.django_db
TODAY, SIXTH = date(2025, 11, 1), date(2025, 11, 6)


def move(product_class, effective_from=SIXTH, **more):
    return change_class(MPRN, product_class=product_class, effective_from=effective_from, as_of=TODAY, **more)


def refusal_of(*arguments, **more):
    with pytest.raises(Refusal) as refused:
        move(*arguments, **more)
    return refused.value.code, refused.value.field


def test_five_days_of_notice_is_enough_and_four_is_not():
    market.register()
    assert refusal_of(3, date(2025, 11, 5)) == ("short_notice", "effective_from")
    assert move(3, shipper="AAA").product_class_id == 3
    assert Registration.objects.on(date(2025, 11, 5)).get().product_class_id == 2
    assert Notice.objects.get(kind="class-change").subject == f"{MPRN} moves to Class 3 on 6 Nov 2025"


def test_class_1_is_for_sites_above_the_threshold_and_only_for_them():
    assert classes_open_to(58_600_000, PUBLISHED) == [2, 3, 4]
    assert classes_open_to(58_600_001, PUBLISHED) == [1]
    market.register()
    assert refusal_of(1) == ("class_not_open", "product_class")
    market.change("2025-11-01", aq=58_600_001)
    assert refusal_of(4) == ("class_not_open", "product_class")
    assert move(1).product_class_id == 1


def test_a_move_to_daily_metering_books_an_soq_and_an_shq():
    market.register(product_class=4, soq=None, shq=None)
    assert refusal_of(2, shq=10_000) == ("required", "soq")
    assert refusal_of(2, soq=90_000) == ("required", "shq")
    assert refusal_of(2, soq=90_000, shq=10) == ("invalid", "soq")
    move(2, soq=90_000, shq=10_000)
    assert SoqPeriod.objects.values_list("start", "soq").get() == (SIXTH, 90_000)


def test_a_change_of_class_is_no_way_to_lower_an_soq():
    market.register(aq=60_000_000)
    assert refusal_of(1, soq=50_000) == ("not_allowed", "soq")


def test_only_the_shipper_of_the_day_gives_notice_and_its_row_of_that_day_is_kept():
    market.register()
    market.change(SIXTH, shipper="BBB")
    assert refusal_of(3, shipper="AAA") == ("not_registered", "mprn")
    assert move(3, shipper="BBB").shipper_id == "BBB"
    assert refusal_of(3, shipper="BBB") == ("same_class", "product_class")


def test_a_dry_run_leaves_nothing():
    market.register()
    assert move(4, dry_run=True).product_class_id == 4
    assert Registration.objects.get().product_class_id == 2
    assert not Notice.objects.filter(kind="class-change").exists()


@pytest.mark.parametrize(
    ("product_class", "read_date", "due"),
    [
        (1, date(2025, 12, 2), datetime(2025, 12, 2, 11, tzinfo=UTC)),
        (2, date(2025, 12, 2), datetime(2025, 12, 3, 5, tzinfo=UTC)),
        (2, date(2026, 3, 28), datetime(2026, 3, 29, 4, tzinfo=UTC)),
        (4, date(2025, 12, 2), None),
    ],
)
def test_reads_are_due_by_the_uk_clock(product_class, read_date, due):
    assert read_due_at(read_date, PUBLISHED[product_class]) == due
