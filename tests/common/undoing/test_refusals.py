"""An undo that cannot be whole says what is in its way, and changes nothing."""

from datetime import date

import pytest

from common.errors import Refusal
from common.models import Load
from common.services import history, loading
from common.services.undoing import undoing
from common.services.undoing.reversals import CannotUndo
from ratchets.models import CapacityRevision
from ratchets.services.revisions import revisions
from register.services.sites.shipper_changes import change_shipper
from settlement.models import DailyQuantity
from settlement.services.quantities.estimates import estimate_missing
from tests import market
from tests.common.undoing.books import books, undo
from tests.market import LATER, MPRN, meter
from tests.settlement.reads.site import TODAY, cvs, dec, fit, read, site

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


def refusal(loaded):
    before = books(), Load.objects.count(), DailyQuantity.history.count()
    with pytest.raises(CannotUndo) as refused:
        undo(loaded)
    assert (books(), Load.objects.count(), DailyQuantity.history.count()) == before
    return "\n".join(map(str, refused.value.obstacles))


def test_rows_that_were_corrected_or_voided_since_are_named_with_their_loads():
    market.register()
    rows = [{"mprn": MPRN, "gas_day": dec(day), "kwh": 5} for day in range(1, 10)]
    first = market.load("quantities", rows)
    second = market.load("quantities", [row | {"kwh": 6} for row in rows[:7]])
    voided = loading.void(DailyQuantity.objects.get(gas_day=dec(8)), reason="A slip")
    by_void, by_correction = refusal(first).splitlines()
    assert by_void.startswith(f"1 daily quantity changed since, by load {voided.load.pk} ")
    assert by_correction.startswith(
        f"7 daily quantities changed since, by load {second.load.pk} (a test): {MPRN} on 1 "
    )
    assert by_correction.endswith("5 Dec 2025 and 2 more.")
    undo(voided)
    undo(second)
    undo(first)
    assert not DailyQuantity.objects.exists()


def test_a_row_that_a_later_load_set_to_the_same_value_is_that_loads():
    market.register()
    first, _, third = (meter(dec(1), kwh) for kwh in (5, 6, 5))
    assert f"by load {third.load.pk} " in refusal(first)


def test_a_void_by_an_earlier_release_counts_as_a_change():
    market.register()
    loaded, quantity = meter(dec(1), 5), DailyQuantity.objects.get()
    history.record_origin(DailyQuantity, [quantity.pk])
    quantity.delete()
    assert refusal(loaded) == f"1 daily quantity changed since: {MPRN} on 1 Dec 2025."


def test_a_voided_row_does_not_return_over_one_that_was_loaded_since():
    market.register()
    meter(dec(1), 5)
    voided = loading.void(DailyQuantity.objects.get(), reason="A slip")
    later = meter(dec(1), 6)
    assert f"in the place of what would return, by load {later.load.pk} " in refusal(voided)


def test_a_shipper_with_sites_and_a_site_with_quantities_or_issued_lines_stay():
    sites = market.register()
    said = refusal(Load.objects.get(kind="shippers"))
    assert f"would be left without a shipper, by load {sites.load.pk} " in said
    quantity = meter(dec(1), 5)
    assert f"1 daily quantity would be left without a registered site, by load {quantity.load.pk} " in refusal(sites)
    undo(quantity)
    market.bill("2025-04")
    assert "lines would be left without a registered site" in refusal(sites)


def test_a_row_of_the_register_that_a_later_one_needs_stays():
    sites = market.register()
    later = market.change("2025-10-01", aq=21_000_000)
    assert f"on 1 Oct 2025, by load {later.load.pk} " in refusal(sites)


def test_nothing_returns_to_a_site_or_a_shipper_that_has_gone():
    sites = market.register()
    without_quantity = undo(meter(dec(1), 5))
    without_site = undo(sites)
    assert "would be at a site that is no longer registered" in refusal(without_quantity)
    undo(Load.objects.get(kind="shippers"))
    assert "would name a shipper that has gone" in refusal(without_site)


def test_a_meter_with_reads_stays_and_so_does_a_load_whose_waiting_reads_were_accepted():
    market.register()
    fitted, sent = fit(), market.load("reads", [read(1, 0), read(2, 70_000)], as_of=TODAY)
    assert "would no longer fit" in refusal(fitted)
    values = cvs()
    assert f"accepted since (1), by load {values.load.pk} " in refusal(sent)
    assert f"in the course of load {values.load.pk}." in refusal(Load.objects.last())


def test_what_the_transporter_or_a_shipper_decided_is_not_taken_back(staff):
    market.register()
    filed = market.revise("2025-11-03", 400_000, shq=30_000)
    revisions.assess(CapacityRevision.objects.get(), "approved", by=staff(), as_of=date(2025, 11, 10))
    step = Load.objects.last()
    assert f"by load {step.pk} " in refusal(filed)
    assert "It is a step in a capacity revision" in refusal(step)
    change_shipper(MPRN, "BBB", date(2026, 1, 1), as_of=date(2025, 12, 1))
    assert "Both shippers have been told" in refusal(Load.objects.last())


def test_a_revision_stays_after_a_step_that_wrote_no_row():
    market.register()
    filed = market.revise("2025-11-03", 400_000, shq=30_000)
    CapacityRevision.objects.get().steps.create(kind="overdue", day=dec(1), actor="the schedule")
    assert refusal(filed) == "1 capacity revision with steps taken since: R1."


def test_a_payment_that_was_refunded_stays():
    market.register()
    market.bill("2025-04")
    entry = {"invoice": "PAWL-000001", "paid_on": "2026-12-02"}
    paid = market.load("payments", [entry | {"reference": "IN", "amount": "10"}])
    refund = market.load("payments", [entry | {"reference": "OUT", "amount": "-10"}])
    assert f"by load {refund.load.pk} (a test): OUT for PAWL-000001" in refusal(paid)


def test_estimates_are_not_undone_and_no_load_is_undone_twice():
    site()
    estimate_missing(dec(1))
    assert "estimate these days again" in refusal(Load.objects.last())
    loaded = meter(dec(1), 5)
    again = undo(undo(loaded))
    assert f"Load {again.load.pk} was the last" in refusal(loaded)


def test_an_undo_needs_a_reason_and_the_effect_that_was_shown():
    market.register()
    loaded = meter(dec(20), 150_000)
    before = books()
    shown = undoing.digest(undoing.preview(loaded.load, as_of=LATER))
    for reason in (" ", "a\0b"):
        with pytest.raises(Refusal, match=r"Say why|plain text"):
            undo(loaded, reason=reason)
    assert books() == before
    other = meter(dec(10), 120_000)
    with pytest.raises(Refusal, match="no longer the one that was shown"):
        undo(loaded, shown=shown)
    undo(other)
    undo(loaded, shown=shown)
    assert not DailyQuantity.objects.exists()
