import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from common.errors import FileRefused, Refusal
from common.services.loading import void
from register.models import Notice
from settlement.models.meters import Tolerance
from settlement.models.reads import MeterRead, QueuedRead
from settlement.services.reads import deriving
from settlement.services.reads.submitting import dismiss, resubmit
from tests import market
from tests.market import MPRN
from tests.settlement.reads.site import PLAIN, TODAY, cvs, dec, energies, fit, quantities, queued, read, send, site
from tests.shared_markets import shared_market

pytestmark = pytest.mark.django_db

FILE = f"""
    MPRN,Reading date,Reading,Override
    {MPRN},01/12/2025,0,
    {MPRN},02/12/2025,90000,
    {MPRN},03/12/2025,250000,
    {MPRN},04/12/2025,lots,
    7100000109,04/12/2025,5,
    nonsense,,5,
"""


@shared_market
def plain_site():
    site()


def test_a_file_is_judged_row_by_row_and_loading_it_twice_changes_nothing(plain_site):
    intake = market.load("reads", FILE)
    assert energies() == {2: 90_000}
    assert sorted(queued()) == ["MRE01029", "NOT_REGISTERED", "UNREADABLE", "UNREADABLE"]
    assert intake.warnings[1].startswith(f"Row 5, {MPRN} on 4 Dec 2025, is rejected. UNREADABLE: ")
    assert Notice.objects.filter(kind="reads-rejected").count() == 1
    again = market.load("reads", FILE).load
    assert (again.added, again.changed, again.unchanged, len(queued())) == (0, 0, 6, 4)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([read(2, 170_000), read(3, 165_000)], "MRE01029"),
        ([read(2, 0, override=True), read(3, 170_000)], "MRE01030"),
    ],
)
def test_a_rejection_is_the_same_on_a_second_load_though_it_now_has_a_next_neighbour(plain_site, rows, code):
    send(read(1, 0))
    assert send(*rows) == send(*rows) == [code, "accepted"]
    assert QueuedRead.objects.count() == 1


def test_a_file_without_a_required_column_is_refused():
    with pytest.raises(FileRefused):
        market.load("reads", f"mprn,read_date\n{MPRN},2025-12-01\n")


def test_a_dry_run_says_what_would_be_rejected_and_keeps_nothing(plain_site):
    assert "4 rejected reads" in market.load("reads", FILE, dry_run=True).warnings[-1]
    assert not MeterRead.objects.exists() and not QueuedRead.objects.exists()


def test_loading_a_file_again_accepts_what_has_since_been_put_right():
    market.register()
    cvs()
    rows = [read(1, 0), read(2, 10)]
    assert send(*rows) == ["NO_METER"] * 2
    fit()
    assert (send(*rows), queued()) == (["accepted"] * 2, [])


def test_resubmitting_with_the_flag_closes_the_rejection_for_good(plain_site):
    rows = [read(1, 0), read(2, 160_000)]
    send(*rows)
    entry = QueuedRead.objects.get()
    assert resubmit(entry, {}, as_of=TODAY).rejection == entry.pk
    assert resubmit(entry, {"override": True}, as_of=TODAY).kwh == 160_000
    assert (send(*rows), queued(), quantities()) == (["accepted"] * 2, [], {1: 160_000})
    with pytest.raises(Refusal, match="has been dealt with"):
        resubmit(entry, {"override": True}, as_of=TODAY)


def test_a_resubmission_that_fails_anew_takes_the_rejections_place(plain_site):
    send(read(1, 0), read(2, 160_000))
    first = QueuedRead.objects.get()
    with pytest.raises(Refusal, match="cannot be used"):
        resubmit(first, {"index": "lots"}, as_of=TODAY)
    second = resubmit(first, {"index": 9_000_000}, as_of=TODAY).rejection
    assert queued() == ["MRE01027"]
    assert resubmit(QueuedRead.objects.get(pk=second), {"index": 160_000}, as_of=TODAY).rejection == first.pk
    assert queued() == ["MRE01029"]


def test_a_dismissed_rejection_is_not_reopened_by_the_same_row(plain_site):
    send(read(1, 0), read(2, 900_000))
    dismiss(QueuedRead.objects.get(), "A logger fault", as_of=TODAY)
    assert (send(read(2, 900_000)), queued()) == (["MRE01027"], [])


def test_another_shippers_mistake_does_not_close_the_holders_rejection(plain_site):
    send(read(1, 0), read(2, 160_000), shipper="AAA")
    send(read(2, 160_000), shipper="BBB")
    assert sorted(QueuedRead.objects.open().values_list("shipper", "code")) == [
        ("AAA", "MRE01029"),
        ("BBB", "WRONG_SHIPPER"),
    ]
    send(read(2, 160_000, override=True), shipper="AAA")
    assert queued() == ["WRONG_SHIPPER"]


def many_sites(count):
    mprns = [str(7_200_000_000 + number) for number in range(count)]
    market.load("supply-points", [{**market.SITE, "mprn": mprn} for mprn in mprns])
    market.load("meters", [{"mprn": mprn, "effective_from": dec(1), **PLAIN} for mprn in mprns])
    return mprns


@pytest.mark.parametrize(("few", "many"), [(3, 30), (60, 120)], ids=["plain", "in bulk"])
def test_the_number_of_queries_does_not_grow_with_the_sites(plain_site, few, many):
    mprns, counts = many_sites(few + many), []
    for some in (mprns[:few], mprns[few:]):
        with CaptureQueriesContext(connection) as queries:
            market.load("reads", [read(day, day * 50_000, mprn=mprn) for mprn in some for day in (1, 2, 3)])
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_a_file_larger_than_a_chunk_loses_nothing(monkeypatch):
    monkeypatch.setattr(deriving, "READS_PER_CHUNK", 4)
    site()
    rows = [read(day, day * 100, mprn=mprn) for day in (1, 2, 3) for mprn in many_sites(3)]
    market.load("reads", rows)
    cvs([2], 72)
    assert sorted(MeterRead.objects.exclude(kwh=None).values_list("kwh", flat=True)) == [100] * 3 + [200] * 3


def test_tolerances_must_widen_and_cover_every_aq():
    row = {
        "effective_from": dec(1),
        "aq_up_to": 1,
        "inner_percent": 200,
        "outer_dm_percent": 199,
        "outer_ndm_percent": 200,
    }
    with pytest.raises(FileRefused) as refused:
        market.load("tolerances", [row])
    assert [fault.column for fault in refused.value.faults] == ["outer_dm_percent"]
    with pytest.raises(Refusal, match="first top band"):
        void(Tolerance.objects.get(aq_up_to=None), reason="A mistake")
