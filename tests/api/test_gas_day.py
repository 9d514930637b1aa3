"""A gas day ends at 05:00 on the UK's clocks."""

from datetime import date, datetime, timedelta

import pytest

from billing.services.runs import preconditions
from common import clock
from common.errors import Refusal
from common.models import Job
from common.periods import DAY, Period
from common.services import jobs
from settlement.models.allocations import SettledDay
from tests.api.client import Api, freeze, problem
from tests.market import MPRN, change, load, meter, register
from tests.settlement import ldz
from tests.settlement.reads import site
from tests.shared_markets import shared_market

FIVE_O_CLOCK = {
    "winter": "2025-12-21T05:00Z",
    "clocks go forward": "2026-03-29T04:00Z",
    "clocks go back": "2025-10-26T05:00Z",
    "summer": "2026-04-15T04:00Z",
}


@shared_market
def registered():
    register()


@pytest.fixture
def api(registered, db):
    return Api()


def either_side(at, moment):
    """Sets the clock to a minute before, and then to the moment. Says whether it has come."""
    for minutes in (-1, 0):
        at((datetime.fromisoformat(moment) + timedelta(minutes=minutes)).isoformat())
        yield not minutes


@pytest.mark.parametrize("moment", FIVE_O_CLOCK.values(), ids=FIVE_O_CLOCK)
def test_quantities_reads_nominations_and_ratchets_turn_at_five(api, at, moment):
    today = date.fromisoformat(moment[:10])
    site.fit()
    meter(today - DAY, 150_000)
    meter(today - DAY * 6, 110_000)
    for has_come in either_side(at, moment):
        me = api.json("me/")
        assert (me["today"], me["gas_day"]) == (str(today), str(today if has_come else today - DAY))
        sent = api.post("quantities/", [{"mprn": MPRN, "gas_day": str(today - DAY), "kwh": 150_000}])
        assert sent.status_code == (200 if has_come else 422)
        (read,) = api.post("reads/?dry_run=true", [{"mprn": MPRN, "read_date": str(today), "index": 1}]).json()["rows"]
        assert read["code"] == ("" if has_come else "FUTURE_DATE")
        nominated = api.post("nominations/", {"gas_day": str(today), "sites": [{"mprn": MPRN, "kwh": 1}]})
        assert (nominated.status_code == 200) != has_come
        shown = [one["status"] for one in api.all("ratchets/")]
        assert sorted(shown) == (["confirmed", "provisional"] if has_come else ["provisional"])
        assert len(api.all("ratchets/", status="confirmed")) == has_come


def test_the_hour_after_midnight_in_summer_is_in_yesterdays_gas_day(db, at):
    at("2026-04-14T23:30Z")
    assert (clock.today(), clock.gas_day(clock.today())) == (date(2026, 4, 15), date(2026, 4, 14))
    assert clock.gas_day(date(2026, 4, 1)) == date(2026, 4, 1)


@pytest.mark.parametrize("real", ["2025-12-21T02:00Z", "2026-06-01T02:00Z"])
def test_a_frozen_day_has_no_hour(api, at, real):
    at(real)
    freeze("2025-12-21")
    for day, status in (("2025-12-20", 200), ("2025-12-21", 422)):
        assert api.post("quantities/", [{"mprn": MPRN, "gas_day": day, "kwh": 1}]).status_code == status


def test_a_batch_is_judged_by_when_it_was_sent(api, at):
    at("2025-12-21T04:00Z")
    job = api.post("quantities/?background=true", [{"mprn": MPRN, "gas_day": "2025-12-20", "kwh": 1}]).json()
    at("2025-12-21T06:00Z")
    jobs.work_through(Job.objects.get())
    assert "has not ended" in api.json(job["url"])["refusal"]["errors"][0]["detail"]


def test_a_site_changes_hands_at_five(api, at):
    change("2025-12-21", shipper="BBB")
    incoming = Api("BBB")
    for has_come in either_side(at, FIVE_O_CLOCK["winter"]):
        assert incoming.get(f"supply-points/{MPRN}/").status_code == (200 if has_come else 404)
    assert problem(api.get(f"supply-points/{MPRN}/priority/"))[0] == 404


def test_a_large_file_of_reads_is_held_to_the_same_hour(registered, at):
    at("2025-12-21T04:00Z")
    mprns = [str(7_200_000_000 + number) for number in range(110)]
    load("supply-points", [ldz.ndm(mprn, 36_500) for mprn in mprns])
    load("meters", [{"mprn": mprn, "effective_from": "2025-04-01", **site.PLAIN} for mprn in mprns])
    loaded = load("reads", [{"mprn": mprn, "read_date": "2025-12-21", "index": 1} for mprn in mprns])
    assert "110 rejected" in loaded.counts()


def test_a_day_is_settled_and_closes_out_from_five(db, at):
    ldz.build()
    at("2025-12-02T04:59Z")
    with pytest.raises(Refusal, match="from 05:00 on 2 Dec 2025"):
        ldz.settle(as_of=clock.today())
    for has_come in either_side(at, "2025-12-07T05:00Z"):
        ldz.settle(Period.inclusive(ldz.FIRST, ldz.FIRST), clock.today())
        assert SettledDay.objects.closed().exists() == has_come


def test_a_month_is_not_over_until_five(db, at):
    at("2026-01-01T04:59Z")
    with pytest.raises(Refusal, match="from 05:00 on 1 Jan 2026"):
        preconditions.check_over("capacity", ldz.FIRST, clock.today())
