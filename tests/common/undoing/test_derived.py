"""What was worked out from a load follows its undo."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.models import Line, Payment
from billing.models.seals import ChainEntry
from common.models import Load
from common.services import loading
from common.services.versions import versions
from pawl.rebuild import rebuild
from ratchets.models import CapacityRevision, Quotation, Ratchet
from register.models import Shipper
from settlement.models import DailyQuantity
from settlement.models.reads import MeterRead, QueuedRead
from settlement.services.quantities.estimates import estimate_missing
from settlement.services.reads.submitting import resubmit
from tests import market
from tests.api.client import Api
from tests.common.undoing.books import books, there_and_back, undo
from tests.market import MPRN, meter
from tests.settlement.reads.site import TODAY, cvs, dec, energies, fit, quantities, queued, read, site

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


def reads(*rows):
    return market.load("reads", list(rows), as_of=TODAY)


def test_a_billed_ratchet_is_credited_and_the_undo_shows_by_how_much():
    market.register()
    wrong = meter("2025-12-20", 150_000)
    market.bill("2025-12", "2026-01")
    billed = Ratchet.objects.get().amount_pence
    done = undo(wrong)
    assert Ratchet.objects.get().withdrawn
    assert done.result.effect.ratchets_that("goes") == (1, -billed)
    assert Load.objects.get(pk=done.load.pk).effect == done.result.effect.as_json()
    market.bill("2026-02")
    amended = Line.objects.filter(invoice__run__type="amendment").values_list("amount_pence", flat=True)
    assert sum(amended) == done.result.effect.total_pence("billed") < -billed
    market.command("verify")


def test_the_history_only_grows_and_names_who_undid_it_and_why(staff):
    market.register()
    meter("2025-12-20", 80_000)
    wrong, pk = meter("2025-12-20", 90_000).load, DailyQuantity.objects.get().pk
    kept = list(DailyQuantity.history.order_by("history_id").values())
    done = undo(wrong, user=staff(name="olive"))
    assert list(DailyQuantity.history.order_by("history_id").values())[:-1] == kept
    latest = versions(DailyQuantity, pk)[0]
    assert (latest.author, latest.reason, latest.load_id) == ("olive", "Wrong file", done.load.pk)
    assert latest.differences == [("kWh", "90,000", "80,000")]
    own = Load.objects.get(pk=wrong.pk).undone_by
    assert (own.undoes, own.kind, own.added, own.changed, own.voided) == (wrong, "quantities", 0, 1, 0)


def test_loads_are_undone_in_turn_back_to_the_beginning():
    empty = books()
    made = [market.load("shippers", [{"code": "AAA", "name": "A"}]), market.load("supply-points", [market.SITE])]
    made += [fit(), cvs(), meter(dec(1), 5), meter(dec(1), 6), reads(read(1, 0), read(2, 70_000))]
    for one in reversed(made):
        undo(one)
    assert books() == empty
    again = market.load("shippers", [{"code": "AAA", "name": "B"}])
    assert [version.step for version in versions(Shipper, "AAA")] == ["Added", "Voided", "Added"]
    undo(again)
    assert books() == empty


def test_reads_give_back_the_loaded_kwh_and_the_estimates_that_they_replaced():
    site()
    meter(dec(1), 50_000)
    meter(dec(2), 60_000, estimated=True)
    estimate_missing(dec(3))
    there_and_back(lambda: reads(*(read(day, 70_000 * day) for day in range(1, 6))))
    assert quantities() == {1: 50_000, 2: [60_000], 3: [54_795]}


def test_they_do_so_when_a_later_load_completed_the_day():
    site()
    meter(dec(1), 50_000)
    meter(dec(2), 51_000)
    first = reads(read(1, 0), read(3, 140_000))
    reads(read(2, 70_000), read(4, 210_000))
    assert quantities() == {1: 70_000, 2: 70_000, 3: 70_000}
    there_and_back(lambda: undo(first))
    undo(Load.objects.filter(undoes__isnull=False).last())
    assert quantities() == {1: 50_000, 2: 51_000, 3: [70_000]}


def test_a_day_goes_back_to_its_reads_as_they_now_measure_it():
    site()
    reads(read(1, 0), read(2, 36_000))
    over = meter(dec(1), 150_000)
    cvs(cv=40)
    undo(over)
    assert quantities() == {1: 40_000}
    assert not Ratchet.objects.not_withdrawn().exists()


def test_a_voided_quantity_returns_in_place_of_what_stood_in_for_it():
    site()
    meter(dec(1), 150_000)
    voided = loading.void(DailyQuantity.objects.get(), reason="A slip")
    estimate_missing(dec(1))
    there_and_back(lambda: undo(voided))
    assert quantities() == {1: [54_795]}


def test_rejections_leave_the_queue_and_those_that_were_answered_return():
    site()
    reads(read(1, 0))
    there_and_back(lambda: reads(read(2, 9_000_000)))
    assert (queued(), QueuedRead.objects.get().outcome) == ([], "undone")
    reads(read(2, 9_000_000))
    assert queued() == ["MRE01027"]
    there_and_back(lambda: reads(read(2, 70_000)))

    def on_another_day():
        resubmit(QueuedRead.objects.open().get(), {"read_date": dec(3), "index": 140_000}, as_of=TODAY)
        return Load.objects.last()

    there_and_back(on_another_day)
    assert queued() == ["MRE01027"]


def test_reads_that_a_load_let_in_wait_again():
    market.register()
    fit()
    reads(read(1, 0), read(2, 120_000))
    waiting = queued()
    there_and_back(cvs)
    assert queued() == waiting != []
    cvs()
    assert (queued(), quantities(), Ratchet.objects.not_withdrawn().count()) == ([], {1: 120_000}, 1)


def test_a_turn_of_the_dials_goes_back_to_the_read_that_had_it():
    site(meter={"dials": 6})
    reads(read(1, 950_000), read(3, 90_000, round_the_clock=1))
    there_and_back(lambda: reads(read(2, 20_000, round_the_clock=1)))
    reads(read(2, 20_000, round_the_clock=1))
    there_and_back(lambda: reads(read(2, 999_000)))
    there_and_back(lambda: loading.void(MeterRead.objects.get(read_date=dec(2)), reason="A slip"))
    assert energies() == {2: 70_000, 3: 70_000}


def test_a_meters_multiplier_and_serial_go_back_with_its_reads():
    site()
    reads(read(1, 0), read(2, 70_000))
    there_and_back(lambda: fit(multiplier=1, serial="M2"))
    replaced = reads(read(2, 71_000))
    fit(serial="M3")
    undo(replaced)
    assert set(MeterRead.objects.values_list("serial", "index")) == {("M3", 0), ("M3", 70_000)}


def test_a_change_of_class_takes_back_the_quantities_that_reads_then_gave():
    site(product_class=3)
    reads(read(1, 0), read(2, 60_000))
    meter(dec(1), 5, estimated=True)
    there_and_back(lambda: market.change("2025-11-01", **{"class": 2, "soq": 50_000, "shq": 5_000}))
    before = books()
    rebuild(lambda *_: None)
    assert books() == before


def test_a_voided_revision_returns_with_the_price_of_its_quotation():
    market.register()
    market.revise(
        "2025-11-03", 400_000, shq=30_000, outcome="site-works", decided_on="2025-11-10", quoted_on="2025-11-12"
    )
    quotation = Quotation.objects.get()
    quotation.price_pence = 123_400
    quotation.save()
    undo(loading.void(CapacityRevision.objects.get(), reason="A slip"))
    assert Quotation.objects.values_list("price_pence", "revision__reference").get() == (123_400, "R1")


def test_what_a_shipper_sent_by_the_api_is_undone(freeze):
    site()
    freeze("2025-12-22")
    api = Api()

    def sent(route, body):
        assert api.post(route, body).status_code in (200, 201)
        return Load.objects.filter(cause=None).last()

    there_and_back(lambda: sent("quantities/", [{"mprn": MPRN, "gas_day": "2025-12-20", "kwh": 150_000}]))
    there_and_back(lambda: sent("reads/", [{"mprn": MPRN, "read_date": "2025-12-21", "index": 5}]))


def test_the_number_of_queries_does_not_grow_with_the_rows():
    site()
    cvs(range(-61, 1))
    counts = []
    for month, days in ((10, 2), (12, 28)):
        loaded = reads(*(read(1, 70_000 * day, read_date=date(2025, month, day)) for day in range(1, days + 1)))
        rows = [{"mprn": MPRN, "gas_day": date(2025, month - 5, day), "kwh": 5} for day in range(1, days + 1)]
        more = market.load("quantities", rows)
        with CaptureQueriesContext(connection) as queries:
            undo(more)
            undo(loaded)
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_undone_payments_are_sealed_as_further_entries():
    market.register()
    market.bill("2025-04")
    entry = {"reference": "IN", "invoice": "PAWL-000001", "paid_on": "2026-12-02"}
    loads = [market.load("payments", [entry | {"amount": amount}]) for amount in ("10", "12")]
    kept = list(ChainEntry.objects.order_by("pk").values())
    undo(loads[1])
    undo(undo(loads[0]))
    now = list(ChainEntry.objects.order_by("pk").values())
    assert (now[:-3], Payment.objects.get().amount) == (kept, 10)
    market.command("verify")
