from datetime import date, timedelta

import pytest

from billing.services.ratchets.notices import notify_shippers
from pawl.demo.stage import TODAY, Stage
from pawl.demo.stories import schedule as story
from pawl.scheduler import tick
from register.models import Notice
from tests.market import MPRN, change, load, meter, register, use_regime
from tests.shared_markets import shared_market

pytestmark = pytest.mark.usefixtures("site")


@shared_market
def site():
    use_regime("standard")
    register()


def of_ratchets():
    """The schedule also warns of sites near their SOQ and of missing actuals, and publishes the monthly report."""
    return Notice.objects.exclude(kind__in=("early-warning", "missing-actuals", "ratchet-performance")).order_by("pk")


def news(day):
    """The notices that a day brings. Asking twice brings no more."""
    seen = list(Notice.objects.values_list("pk", flat=True))
    notify_shippers(date.fromisoformat(day))
    notify_shippers(date.fromisoformat(day))
    return list(Notice.objects.exclude(pk__in=seen).order_by("pk"))


def kinds(day):
    return [notice.kind.removeprefix("ratchet-") for notice in news(day)]


@pytest.mark.slow
def test_the_schedule_tells_at_d_plus_1_and_confirms_after_close_out():
    tick(date(2025, 12, 19))
    meter("2025-12-20", 150_000)
    for day in range(20, 29):
        tick(date(2025, 12, day))

    told = [(notice.day.day, notice.kind, notice.shipper_id, notice.site_id) for notice in of_ratchets()]
    assert told == [(21, "ratchet-provisional", "AAA", MPRN), (26, "ratchet-confirmed", "AAA", MPRN)]


def test_a_provisional_notice_gives_the_expected_charge():
    meter("2025-12-20", 150_000)
    (notice,) = news("2025-12-21")

    assert notice.subject == f"Provisional ratchet at {MPRN} on 20 Dec 2025"
    assert notice.body.split("\n\n") == [
        f"On gas day 20 Dec 2025, {MPRN} took 150,000 kWh against an SOQ of 100,000 kWh. The SOQ rises to 150,000 kWh.",
        "Expected charge, before VAT: £36,609.50 (double rate).\n"
        "  SRA LDZ capacity ratchet: £33,762.50\n"
        "  ZRA Customer capacity ratchet: £2,847.00",
        "The ratchet is provisional until the day closes out on 25 Dec 2025. If it is wrong, raise a query now.",
    ]
    assert notice.data["amount"] == "36609.50"


def test_a_ratchet_that_is_corrected_away_is_withdrawn_and_never_confirmed():
    meter("2025-12-20", 150_000)
    news("2025-12-21")
    meter("2025-12-20", 90_000)

    assert [kinds(day) for day in ("2025-12-22", "2025-12-26")] == [["withdrawn"], []]


def test_a_ratchet_that_came_and_went_between_two_days_is_not_told():
    meter("2025-12-20", 150_000)
    meter("2025-12-20", 90_000)

    assert news("2025-12-21") == []


@pytest.mark.parametrize(("day", "kind"), [("2025-12-24", "provisional"), ("2026-06-01", "confirmed")])
def test_a_ratchet_that_arrives_late_is_told_as_it_then_stands(day, kind):
    meter("2025-12-20", 150_000)

    assert kinds(day) == [kind]


def test_each_later_change_is_told_once_even_if_it_restores_an_earlier_figure():
    told = []
    for day, kwh in enumerate((150_000, 140_000, 150_000, 90_000, 150_000), start=1):
        meter("2025-12-20", kwh)
        told += news(f"2026-03-0{day}")

    assert [(notice.kind.removeprefix("ratchet-"), notice.data["kwh"]) for notice in told] == [
        ("confirmed", 150_000),
        ("changed", 140_000),
        ("changed", 150_000),
        ("withdrawn", 150_000),
        ("confirmed", 150_000),
    ]
    assert "the last notice, which gave 150,000 kWh against 100,000 kWh" in told[1].body


def test_a_corrected_shipper_withdraws_one_notice_and_gives_another():
    meter("2025-12-20", 150_000)
    news("2025-12-21")
    meter("2025-12-20", 160_000)
    change("2025-12-01", shipper="BBB")

    assert [(notice.shipper_id, notice.kind, notice.data["kwh"]) for notice in news("2025-12-22")] == [
        ("AAA", "ratchet-withdrawn", 150_000),
        ("BBB", "ratchet-provisional", 160_000),
    ]


def test_a_ratchet_with_no_tariff_is_told_once_without_a_price():
    meter("2045-12-20", 150_000)
    (notice,) = news("2045-12-21")

    assert "not yet priced" in notice.body and notice.data["amount"] is None


def load_history():
    days = [date(2025, 10, 1) + timedelta(days=count) for count in range(30)]
    load("quantities", [{"mprn": MPRN, "gas_day": day, "kwh": 101_000 + 1_000 * n} for n, day in enumerate(days)])


def test_history_that_is_there_on_the_first_day_is_not_told_but_a_change_to_it_is():
    load_history()
    tick(date(2026, 6, 1))
    assert not of_ratchets().exists()

    meter("2025-10-30", 135_000)
    assert kinds("2026-06-02") == ["changed"]


def test_history_that_is_loaded_later_is_one_notice():
    tick(date(2026, 6, 1))
    load_history()
    tick(date(2026, 6, 3))

    notice = of_ratchets().get()
    assert notice.subject == "30 earlier ratchets recorded or changed, from 1 Oct 2025 to 30 Oct 2025"
    assert len(notice.data["ratchets"]) == notice.body.count(MPRN) == 30


def test_the_demos_story_tells_of_its_last_week_and_leaves_the_tick_nothing_to_do():
    meter("2026-04-02", 150_000)
    stage = Stage()
    story.tell(stage)
    for _, _, scene in stage.scenes:
        scene()

    told = [(notice.day.day, notice.kind) for notice in of_ratchets()]
    assert told == [(3, "ratchet-provisional"), (8, "ratchet-confirmed")]
    assert tick(TODAY).jobs == []
