from datetime import date

import pytest

from common.backoffice import AUDITOR, OPERATOR, TRANSPORTER, url_of
from common.calendar import add_months
from common.periods import DAY, Period
from register.models import Notice, SupplyPoint
from register.models.access import NetworkAccess
from settlement.models.reads import MeterRead, QueuedRead
from settlement.models.safeguards import MustRead
from settlement.rules.safeguards import PUBLISHED, Score, stale_up_to
from settlement.services.safeguards import check_reads, must_reads
from settlement.services.safeguards.performance import measure
from tests import market
from tests.api.client import Api
from tests.market import MPRN
from tests.screens import listed, submit, words
from tests.settlement.reads.site import PLAIN, TODAY, cvs, dec, fit, read, send, site

DECEMBER = date(2025, 12, 1)


def scores(month=DECEMBER, as_of=TODAY):
    return {(one.shipper, one.group): (*one.score, one.met) for one in measure(month, as_of)}


def test_a_date_is_stale_exactly_when_its_months_have_run():
    for day in Period(date(2024, 1, 1), date(2025, 4, 1)):
        assert add_months(stale_up_to(day, 4), 4) <= day < add_months(stale_up_to(day, 4) + DAY, 4)


def test_a_score_meets_its_target_exactly_and_is_never_rounded_up_to_it():
    target = PUBLISHED["class-2"].target_percent
    assert Score(40, 39).meets(target)
    assert (Score(10_000, 9_749).meets(target), str(Score(10_000, 9_749).percent)) == (False, "97.4")


def test_a_daily_standard_counts_reads_on_time_for_the_shipper_of_the_day(freeze, client_as):
    freeze(TODAY)
    site(meter={"effective_from": "2025-12-03"})
    market.change("2025-12-21", shipper="BBB")
    send(*(read(day, day * 100, received_on=dec(day + 2 * (day == 9))) for day in range(3, 33) if day != 6))
    send(read(25, 2_500, type="check", received_on=dec(25)))

    assert scores() == {("AAA", "class-2"): (20, 15, False), ("BBB", "class-2"): (11, 11, True)}
    assert scores(as_of=dec(6)) == {("AAA", "class-2"): (4, 2, False)}
    assert scores(date(2026, 2, 1)) == {}
    (ours,) = Api().json("read-performance/")["classes"]
    assert (ours["percent"], ours["days_missed"]) == ("75.0", [str(dec(day)) for day in (1, 2, 5, 6, 8)])
    assert [row["days_missed"] for row in market.report("read-performance")] == ["5", "0"]
    page = words(client_as(OPERATOR).get("/admin/read-performance/?shipper=AAA"))
    assert "Missed on 5 days 75%: 15 of 20" in page
    assert "5 Dec 2025: 0 of 1" in page


def test_periodic_standards_count_the_sites_that_were_read(db):
    market.register()
    sites = [(3, 50_000, {})] * 10 + [(4, 293_000, {})] * 3 + [(4, 293_001, {"monthly_read": False})]
    sites += [(4, 9_000, {"effective_from": "2025-01-02"}), (4, 9_000, {"kind": "lpg"})]
    mprns = [f"80{number:08}" for number in range(len(sites))]
    market.load(
        "supply-points",
        [
            {**market.SITE, "mprn": mprn, "effective_from": "2025-01-01", "class": number, "aq": aq, **more}
            for mprn, (number, aq, more) in zip(mprns, sites, strict=True)
        ],
    )
    market.load("meters", [{"mprn": mprn, "effective_from": "2025-01-01", **PLAIN} for mprn in mprns])
    days = [dec(31)] * 9 + [dec(0), date(2025, 1, 1), dec(31), dec(32), dec(1)]
    send(*({"mprn": mprn, "read_date": day, "index": 1} for mprn, day in zip(mprns, days, strict=False)))

    assert scores() == {
        ("AAA", "class-3"): (10, 9, True),
        ("AAA", "class-4-monthly"): (1, 1, True),
        ("AAA", "class-4-annual"): (3, 2, False),
    }
    market.load(
        "read-standards",
        "read_group,target_percent,must_read_months,check_read_months,check_warning_days\nclass-4-annual,66.5,24,24,30",
    )
    assert scores()["AAA", "class-4-annual"] == (3, 2, True)


@pytest.mark.parametrize(
    ("changes", "due_on"),
    [
        ({"product_class": 1}, None),
        ({"product_class": 2}, date(2026, 4, 1)),
        ({"product_class": 3}, date(2026, 4, 1)),
        ({"product_class": 4}, date(2026, 4, 1)),
        ({"product_class": 4, "aq": 12_000}, date(2027, 12, 1)),
        ({"status": "shipperless"}, None),
        ({"kind": "nts"}, None),
    ],
)
def test_a_must_read_is_raised_once_on_the_day_that_its_months_run_out(db, changes, due_on):
    site(**changes)
    send(read(1, 0))
    day = due_on or date(2030, 1, 1)
    raised = [must_reads.review(one) for one in (day - DAY, day, day + DAY, day - DAY)]
    assert raised == [0, bool(due_on), 0, 0]
    assert [one.due_on for one in MustRead.objects.open()] == [due_on] * bool(due_on)
    assert Notice.objects.filter(kind="must-reads").count() == bool(due_on)


@pytest.fixture
def must_read(freeze):
    freeze(TODAY)
    site(product_class=3)
    must_reads.review(TODAY)
    return MustRead.objects.get(due_on="2025-08-01", last_read_on=None)


@pytest.fixture
def transporter(client_as):
    client = client_as(TRANSPORTER)
    NetworkAccess.objects.create(user=client.user, network_id="EE")
    return client


def test_the_transporters_read_closes_it_and_earns_the_shipper_nothing(must_read, transporter):
    assert "Must reads" in words(transporter.get("/admin/"))
    assert "Dog loose." in words(submit(transporter, url_of(must_read, "failed_visit"), note="Dog loose."))
    record = url_of(must_read, "record_read")
    assert "too old" in words(submit(transporter, record, read_date="2025-09-10", index=5))
    assert "INDEX_TOO_LONG" in words(submit(transporter, record, read_date="2025-12-20", index=10**8))
    assert not QueuedRead.objects.exists()
    assert "is closed" in words(submit(transporter, record, read_date="2025-12-20", index=5))

    assert listed(transporter, MustRead) == []
    assert [(row["state"], row["closed_on"]) for row in market.report("must-reads")] == [
        ("transporter-read", "2026-01-10")
    ]
    assert MeterRead.objects.get().load.user == transporter.user
    assert Notice.objects.get(kind="must-read-obtained").data == {"read_date": "2025-12-20", "index": 5}
    assert scores() == {("AAA", "class-3"): (1, 0, False)}
    assert must_reads.review(TODAY) == 0


def test_a_transporters_read_that_waits_for_a_cv_closes_it_later(must_read, transporter):
    send({"mprn": MPRN, "read_date": "2025-09-01", "index": 0})
    assert "no calorific value" in words(
        submit(transporter, url_of(must_read, "record_read"), read_date="2025-12-20", index=5)
    )
    assert MustRead.objects.get().is_open
    cvs(range(-90, 1))
    assert MustRead.objects.get().state == "transporter-read"


def test_the_shippers_own_read_closes_it(must_read):
    send(read(5, 0), shipper="AAA")
    assert [one["state"] for one in Api().all("must-reads/")] == ["shipper-read"]


def test_it_follows_the_site_to_a_new_shipper_and_lapses_when_the_site_ends(must_read):
    market.change(TODAY + DAY, shipper="BBB")
    market.change(TODAY + DAY * 2, status="ended")
    assert [must_reads.review(TODAY + DAY * days) for days in (1, 2)] == [1, 0]
    assert list(MustRead.objects.order_by("pk").values_list("shipper", "state")) == [
        ("AAA", "lapsed"),
        ("BBB", "lapsed"),
    ]


def test_a_transporter_works_only_its_own_networks(must_read, client_as, freeze):
    fit(derives_reads=True)
    freeze("2026-04-10")
    other = client_as(TRANSPORTER)
    NetworkAccess.objects.create(user=other.user, network_id="NW")
    assert listed(other, MustRead) == []
    assert other.get(url_of(must_read)).status_code == other.post(url_of(must_read, "record_read")).status_code == 404
    assert MPRN not in words(other.get("/admin/check-reads/")) + words(other.get("/admin/"))

    reader = client_as(TRANSPORTER, AUDITOR)
    assert MPRN in words(reader.get("/admin/check-reads/"))
    refused = submit(reader, url_of(must_read, "record_read"), read_date="2025-12-20", index=5)
    assert "not in one of your networks" in words(refused)
    assert not MeterRead.objects.exists()


def checks(day):
    return [(one.state, str(one.due_on)) for one in check_reads.dated(check_reads.monitored(date.fromisoformat(day)))]


def test_only_equipment_that_derives_its_reads_needs_a_check_read(freeze, client_as):
    site()
    assert checks("2030-01-01") == []
    fit(derives_reads=True)
    days = ("2026-03-01", "2026-03-02", "2026-04-01", "2026-04-02")
    assert [checks(day) for day in days] == [[(state, "2026-04-01")] for state in ("in-date", "due", "due", "overdue")]

    freeze("2026-04-02")
    for day in (1, 2):
        check_reads.remind(date(2026, 4, day + 1))
    assert Notice.objects.get(kind="check-reads").data == {"overdue": 1, "due": 0}
    assert [one["due_on"] for one in Api().all("check-reads/", state="overdue")] == ["2026-04-01"]
    assert [row["state"] for row in market.report("check-reads")] == ["overdue"]
    assert "was due by 1 Apr 2026" in words(client_as(OPERATOR).get(url_of(SupplyPoint(MPRN))))

    send(read(5, 0), read(10, 50, type="check"), read(20, 90))
    assert checks("2026-04-02") == [("in-date", "2026-12-10")]
    fit("2026-05-01", serial="M2", derives_reads=True)
    market.change("2026-06-01", **{"class": 4, "aq": 12_000})
    fit("2026-07-01", serial="M3")
    assert [checks(f"2026-0{month}-01") for month in (5, 6, 7)] == [
        [("in-date", "2027-05-01")],
        [("in-date", "2028-05-01")],
        [],
    ]
