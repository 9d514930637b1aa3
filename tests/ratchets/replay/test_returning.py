"""Leaving DM and coming back is no way round the season for reductions, the CRC or the end of a soft landing."""

import pytest

from common.errors import FileRefused
from common.models import Installation
from pawl.install import install_published
from ratchets.models import LowBooking, Ratchet
from ratchets.rules.replay import timeline
from ratchets.rules.replay.regimes import Treatment
from register.models import Registration, SoqPeriod
from tests import market
from tests.api.client import Api, freeze, problem
from tests.market import MPRN
from tests.paper import booked, changed, day, pence, replayed

OUT_OF_SEASON = (422, "reduction_out_of_season", "soq")


def notice(product_class, on, soq=None, shipper="AAA", query=""):
    booking = {"soq": soq, "shq": soq // 10} if soq else {}
    body = {"product_class": product_class, "effective_from": on, **booking}
    return Api(shipper).post(f"supply-points/{MPRN}/class-changes/{query}", body)


def accepted(*arguments, **more):
    answer = notice(*arguments, **more)
    assert answer.status_code == 201, answer.content
    return answer.json()["warnings"]


def soq_on(on):
    return SoqPeriod.objects.on(day(on)).get().soq


def returns(on, soq):
    return changed(on, product_class=2, soq=soq, shq=soq // 10, notified_on=day("2025-09-01"))


@pytest.fixture
def site(db):
    market.register()
    freeze("2026-04-20")


@pytest.mark.parametrize("through", [3, 4])
def test_a_day_out_of_dm_neither_lowers_the_soq_in_may_nor_begins_a_soft_landing(site, through):
    accepted(through, "2026-04-30")
    refused = notice(2, "2026-05-01", 1_000)
    assert problem(refused) == OUT_OF_SEASON
    assert "below the 100,000 kWh" in refused.json()["detail"]
    assert problem(notice(2, "2026-05-01", 1_000, query="?dry_run=true")) == OUT_OF_SEASON
    assert Registration.objects.on(day("2026-05-01")).get().product_class_id == through

    accepted(2, "2026-05-01", 100_000)
    market.meter("2026-05-10", 150_000)
    assert Ratchet.objects.get().treatment == Treatment.BACK_CHARGE


def test_the_soq_that_it_left_with_includes_revisions_and_a_ratchet_on_its_last_day(site):
    market.revise("2026-03-01", 120_000)
    accepted(4, "2026-04-30")
    assert problem(notice(2, "2026-05-01", 119_999)) == OUT_OF_SEASON
    market.meter("2026-04-29", 130_000)
    assert problem(notice(2, "2026-05-01", 129_999)) == OUT_OF_SEASON
    accepted(2, "2026-05-01", 130_000)


def test_a_notice_that_undoes_one_of_the_same_day_is_no_way_round_either(site):
    accepted(4, "2026-05-01")
    assert problem(notice(2, "2026-05-01", 1_000)) == OUT_OF_SEASON
    accepted(4, "2026-04-30")
    accepted(2, "2026-10-01", 1_000)
    accepted(4, "2026-10-01")
    assert Registration.objects.on(day("2026-10-01")).get().fixed_soq == 100_000


def test_a_return_to_class_1_is_judged_too(site):
    accepted(4, "2026-04-30")
    market.change("2026-05-01", aq=60_000_000)
    assert problem(notice(1, "2026-05-01", 1_000)) == OUT_OF_SEASON


def test_a_move_from_class_1_that_a_later_notice_makes_a_return_keeps_its_ratcheted_soq(db):
    market.register(product_class=1)
    market.meter("2026-02-02", 150_000)
    freeze("2026-04-20")
    accepted(2, "2026-05-01")
    assert len(accepted(4, "2026-04-30")) == 1
    assert soq_on("2026-05-01") == 150_000


def test_notices_sent_in_the_other_order_make_the_low_one_lapse(db):
    market.register(product_class=4)
    freeze("2026-02-01")
    accepted(2, "2026-05-01", 1_000)
    lapses = ["The SOQ that was notified for 1 May 2026 is a reduction out of season, and will not be booked."]
    assert accepted(2, "2026-03-01", 200_000) == lapses
    assert soq_on("2026-05-01") == 200_000
    assert accepted(4, "2026-04-30") == lapses
    assert soq_on("2026-05-01") == 200_000


def test_a_ratchet_after_both_notices_is_not_undone_by_the_return(site):
    accepted(4, "2026-04-30")
    accepted(2, "2026-05-01", 100_000)
    market.meter("2026-04-25", 150_000)
    assert SoqPeriod.objects.on(day("2026-05-01")).values_list("soq", "charged_soq", "shq").get() == (
        (150_000, 150_000, 15_000)
    )
    market.meter("2026-04-25", 90_000)
    assert soq_on("2026-05-01") == 100_000


def test_ending_and_registering_again_wipes_nothing(site):
    market.change("2026-03-01", status="ended")
    market.change("2026-04-01", status="live", **{"class": 4})
    assert problem(notice(2, "2026-05-01", 1_000)) == OUT_OF_SEASON
    accepted(2, "2026-05-01", 100_000)
    market.meter("2026-05-10", 150_000)
    assert Ratchet.objects.get().treatment == Treatment.BACK_CHARGE


def test_a_new_shipper_is_held_to_the_soq_without_being_told_the_last_ones_ratchet(site):
    market.meter("2026-02-02", 151_515)
    market.change("2026-03-01", **{"class": 4})
    market.change("2026-04-01", shipper="BBB")
    refused = notice(2, "2026-05-01", 120_000, shipper="BBB")
    assert problem(refused) == OUT_OF_SEASON
    assert "151" not in refused.content.decode()


def test_the_operators_own_row_is_booked_with_a_warning_and_one_marked_as_a_notice_lapses(site):
    market.change("2026-04-30", **{"class": 4})
    row = {"class": 2, "soq": 1_000, "shq": 100}
    assert "as the site returns to DM" in market.change("2026-05-01", **row).warnings[0]
    assert soq_on("2026-05-01") == 1_000
    assert "so it lapses" in market.change("2026-05-01", **row, notified_on="2026-04-20").warnings[0]
    assert soq_on("2026-05-01") == 100_000
    with pytest.raises(FileRefused) as refused:
        market.change("2026-05-01", **row, notified_on="2026-05-02")
    assert [fault.column for fault in refused.value.faults] == ["notified_on"]


@pytest.mark.parametrize(
    ("back_on", "treatment", "soq"),
    [("2026-05-09", Treatment.BACK_CHARGE, 100_000), ("2026-05-10", Treatment.SOFT_LANDING, 60_000)],
)
def test_twelve_months_out_of_dm_make_a_site_new_to_it(back_on, treatment, soq):
    found = replayed("0665", {"2026-05-20": 110_000}, changed("2025-05-10", product_class=4), returns(back_on, 60_000))
    assert [(one.treatment, one.ratchet.soq_before) for one in found.ratchets] == [(treatment, soq)]


def test_a_lower_return_in_season_bears_the_same_crc_as_a_revision():
    rise = booked("2026-01-10", 90_000)
    by_revision = replayed("0665", {}, booked("2025-11-02", 60_000, 6_000), rise)
    by_return = replayed("0665", {}, changed("2025-11-01", product_class=4), returns("2025-11-02", 60_000), rise)
    assert pence(by_return) == pence(by_revision)
    assert [list(charges) for charges in pence(by_return)] == [["CRC"]]


def test_a_higher_return_is_billed_the_crc_of_an_earlier_reduction(db):
    market.register()
    market.revise("2025-10-01", 60_000)
    freeze("2025-11-01")
    accepted(4, "2025-12-01")
    accepted(2, "2025-12-02", 100_000)
    market.bill("2026-01", only="capacity")
    [[due]] = [
        one.values() for one in pence(replayed("0665", {}, booked("2025-10-01", 60_000), booked("2025-12-01", 100_000)))
    ]
    assert market.summed(market.report("charges", "--code", "CRC"), "code") == {("CRC",): due}


@pytest.mark.slow
def test_an_upgrade_takes_away_a_second_soft_landing_and_the_next_amendment_bills_it(db, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr(timeline, "was_dm_in_year_before", lambda *_: False)
        market.register()
        market.meter("2025-09-20", 95_000)
        market.change("2025-11-01", **{"class": 4})
        market.change("2025-11-02", **{"class": 2, "soq": 90_000})
        market.meter("2025-12-20", 150_000)
        market.bill("2026-01")
    assert Ratchet.objects.get().amount_pence == 0
    LowBooking.objects.all().delete()
    Installation.objects.update(rules_version=0)

    install_published()

    due = Ratchet.objects.get().amount_pence
    assert due > 0
    assert LowBooking.objects.get().peak_kwh == 95_000
    assert "the next amendment will bill" in "".join(market.command("verify"))
    market.bill("2026-02")
    assert market.summed(market.report("charges", "--type", "amendment"), "mprn") == {(MPRN,): due}
    install_published()
    assert "the next amendment will bill" not in "".join(market.command("verify"))
