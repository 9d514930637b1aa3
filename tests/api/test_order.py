"""The later submission wins, however long an earlier one has waited."""

import csv
import io
from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.utils import timezone

from common.models import Job, Load
from common.roles import OPERATOR
from common.services import correcting, jobs
from common.services.loading import void
from common.services.rows import Rows
from common.services.undoing import undoing
from ratchets.models import Ratchet
from settlement.models import DailyQuantity
from settlement.models.ldz_days import LdzDay
from settlement.models.quantities import QuantityArrival
from settlement.models.reads import MeterRead, QueuedRead
from settlement.resources.quantities import QUANTITIES
from settlement.services.held import deciding
from settlement.services.quantities import submission_jobs
from tests.api.client import Api, freeze
from tests.market import MPRN, meter, register
from tests.screens import confirm, upload, words
from tests.settlement.held.sender import accept, send_reads
from tests.settlement.reads import site
from tests.settlement.reads.site import quantities, read, send
from tests.shared_markets import shared_market

WRONG, RIGHT = 190_000, 90_000


@shared_market
def metered():
    """No day has a CV yet, so reads wait."""
    register()
    site.fit()
    freeze("2025-12-22")


@pytest.fixture
def api(metered, db):
    return Api()


def rows(days):
    return [{"mprn": MPRN, "gas_day": f"2025-12-{day}", "kwh": kwh} for day, kwh in days.items()]


def queue(api, days, query=""):
    answer = api.post(f"quantities/?background=true{query}", rows(days))
    assert answer.status_code == 202
    return Job.objects.get(pk=answer.json()["id"])


def results(api, job):
    assert jobs.work_through(job).state == "done", job.error
    return [
        row["result"] for row in csv.DictReader(io.StringIO(api.get(f"jobs/{job.pk}/results/").getvalue().decode()))
    ]


def by_form(api, user):
    fact, facts = DailyQuantity.objects.get(), Rows(QUANTITIES)
    correcting.correct(facts, fact, {"kwh": RIGHT}, version=facts.version(fact), user=user, reason="Misread.")


LATER = {
    "call": lambda api, user: api.post("quantities/", rows({20: RIGHT})),
    "batch": lambda api, user: jobs.work_through(queue(api, {20: RIGHT})),
    "file": lambda api, user: meter("2025-12-20", RIGHT),
    "form": by_form,
}


@pytest.mark.parametrize("stored", [80_000, RIGHT], ids=["corrects", "repeats what is stored"])
@pytest.mark.parametrize("way", LATER)
def test_a_batch_does_not_overwrite_what_was_sent_after_it(api, staff, way, stored):
    meter("2025-12-20", stored)
    job = queue(api, {19: 70_000, 20: WRONG})
    LATER[way](api, staff(OPERATOR))

    assert results(api, job) == ["added", "superseded"]
    assert quantities() == {19: 70_000, 20: RIGHT} and not Ratchet.objects.exists()
    summary = api.json(f"jobs/{job.pk}/")["summary"]
    assert (summary["added"], summary["superseded"], summary["above_soq"]) == (1, 1, 0)
    assert not QuantityArrival.objects.exists()


@pytest.mark.slow
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (0, 2, 1), (1, 2, 0), (2, 0, 1), (2, 1, 0)])
def test_batches_give_the_same_in_any_order(api, order):
    sent = [queue(api, days) for days in ({18: 1, 19: 1, 20: 1}, {19: 2, 20: 2}, {20: 3})]
    for place in order:
        results(api, sent[place])
    assert quantities() == {18: 1, 19: 2, 20: 3}


def test_a_batch_does_not_bring_back_a_day_that_was_voided_after_it(api):
    meter("2025-12-20", WRONG)
    job = queue(api, {20: WRONG})
    void(DailyQuantity.objects.get(), reason="Another site's.")
    assert (results(api, job), quantities()) == (["superseded"], {})


def test_only_what_was_really_loaded_supersedes(api):
    job = queue(api, {20: RIGHT})
    api.post("quantities/?dry_run=true", rows({20: 1}))
    assert api.post("quantities/", rows({20: 1, 22: 1})).status_code == 422
    results(api, queue(api, {20: 1}, "&dry_run=true"))
    assert (results(api, job), quantities()) == (["added"], {20: RIGHT})


def test_with_nothing_waiting_a_repeated_row_leaves_no_trace(api):
    meter("2025-12-20", RIGHT)
    before = Load.objects.count()
    meter("2025-12-20", RIGHT)
    assert (Load.objects.count(), QuantityArrival.objects.count()) == (before, 0)


def failed(api, monkeypatch):
    job = queue(api, {20: WRONG})
    with monkeypatch.context() as patch:
        patch.setattr(submission_jobs, "submit", lambda *_, **__: 1 / 0)
        assert jobs.work_through(job).state == "failed"
    return job


def test_a_batch_that_is_retried_keeps_its_place(api, monkeypatch):
    job = failed(api, monkeypatch)
    results(api, queue(api, {20: RIGHT}))
    jobs.retry(job, site.dec(23))
    assert (results(api, job), quantities()) == (["superseded"], {20: RIGHT})


def test_a_batch_is_not_retried_once_later_arrivals_are_no_longer_noted(api, monkeypatch):
    job = failed(api, monkeypatch)
    Job.objects.update(created_at=timezone.now() - timedelta(days=31))
    meter("2025-12-20", RIGHT)
    jobs.retry(job)
    assert "must be sent again" in jobs.work_through(job).error
    assert quantities() == {20: RIGHT}


def test_a_batch_gives_way_to_later_reads_and_loads_its_other_rows(api):
    site.cvs()
    job = queue(api, {19: 70_000, 20: WRONG})
    assert send(read(20, 0), read(21, RIGHT)) == ["accepted"] * 2
    assert (results(api, job), quantities()) == (["added", "superseded"], {19: 70_000, 20: RIGHT})


def wait(kwh):
    send(read(20, 0), read(21, kwh))
    return QueuedRead.objects.waiting().get()


@pytest.mark.parametrize("way", ["call", "batch", "file"])
def test_a_released_read_leaves_kwh_that_were_given_while_it_waited(api, way):
    entry = wait(95_000)
    LATER[way](api, None)
    site.cvs()
    assert (quantities(), MeterRead.objects.count()) == ({20: RIGHT}, 2)
    answer = api.json(f"read-rejections/{entry.pk}/")
    assert answer["status"] == "accepted" and "those stand" in answer["reason"]


@pytest.mark.slow
@pytest.mark.parametrize("steps", ["batch read run release", "batch read release run", "read batch release run"])
def test_a_waiting_read_and_a_waiting_batch_are_taken_in_the_order_sent(api, steps):
    do = {
        "batch": lambda: queue(api, {20: RIGHT}),
        "read": lambda: wait(95_000),
        "run": lambda: results(api, Job.objects.get()),
        "release": site.cvs,
    }
    for step in steps.split():
        do[step]()
    assert quantities() == {20: 95_000 if steps.startswith("batch") else RIGHT}


def test_a_waiting_read_gives_way_to_a_later_one(api):
    first = wait(95_000)
    send(read(21, RIGHT))
    site.cvs()
    first.refresh_from_db()
    assert (first.status, quantities()) == ("superseded", {20: RIGHT})


@pytest.mark.parametrize("voided", [False, True])
def test_a_waiting_replacement_gives_way_if_the_stored_read_is_sent_again_or_voided(api, voided):
    site.cvs([20])
    send(read(20, 0), read(21, RIGHT))
    void(LdzDay.objects.get(), reason="Another LDZ's.")
    send(read(21, 95_000))
    entry = QueuedRead.objects.waiting().get(read_date=site.dec(21))
    if voided:
        void(MeterRead.objects.get(read_date=site.dec(21)), reason="Another site's.")
    else:
        send(read(21, RIGHT))
    site.cvs()
    entry.refresh_from_db()
    assert entry.status == "superseded" and not MeterRead.objects.filter(index=95_000).exists()


@pytest.mark.parametrize(
    "since", ["corrected", *(pytest.param(one, marks=pytest.mark.slow) for one in ("added", "voided"))]
)
def test_an_import_is_shown_again_if_it_would_overwrite_what_came_after_its_preview(api, client_as, since):
    desk = client_as(OPERATOR)
    if since != "added":
        meter("2025-12-20", 80_000)
    preview = upload(desk, DailyQuantity, f"mprn,gas_day,kwh\n{MPRN},2025-12-19,1\n{MPRN},2025-12-20,95000\n")
    if since == "voided":
        void(DailyQuantity.objects.get(), reason="Another site's.")
    else:
        api.post("quantities/", rows({20: RIGHT}))
    before = quantities()

    again = confirm(desk, DailyQuantity, preview)
    assert f"would overwrite 1 row that changed after your preview: {MPRN} on 20 Dec 2025" in words(again)
    assert quantities() == before
    confirm(desk, DailyQuantity, again)
    assert quantities() == {19: 1, 20: 95_000}


def test_an_import_goes_ahead_if_only_other_rows_have_changed(api, client_as):
    desk = client_as(OPERATOR)
    meter("2025-12-19", 2)
    preview = upload(desk, DailyQuantity, f"mprn,gas_day,kwh\n{MPRN},2025-12-19,1\n")
    meter("2025-12-20", 80_000)
    meter("2025-12-20", RIGHT)
    confirm(desk, DailyQuantity, preview)
    assert quantities() == {19: 1, 20: RIGHT}


def test_an_upgrade_notes_what_was_loaded_while_a_batch_or_a_read_waited(api):
    wait(95_000)
    meter("2025-12-20", RIGHT)
    job = queue(api, {15: WRONG})
    meter("2025-12-15", RIGHT)
    QuantityArrival.objects.all().delete()
    import_module("settlement.migrations.0005_quantity_arrivals").note_arrivals(apps, None)
    assert results(api, job) == ["superseded"]
    site.cvs()
    assert quantities() == {15: RIGHT, 20: RIGHT}


def test_accepting_a_held_change_does_not_supersede_a_batch_sent_after_it(api):
    (row,) = api.post("quantities/", rows({20: 16_777_215})).json()["rows"]
    job = queue(api, {20: RIGHT})
    deciding.accept([row["held_change"]], "It is right.", as_of=site.dec(22))
    assert (results(api, job), quantities()) == (["corrected"], {20: RIGHT})


def test_a_held_change_from_a_batch_counts_from_when_that_was_sent(api):
    first, later = queue(api, {20: 16_777_215}), queue(api, {20: RIGHT})
    assert results(api, first) == ["held"]
    accept()
    assert (results(api, later), quantities()) == (["corrected"], {20: RIGHT})


def test_held_changes_that_are_accepted_together_keep_their_own_places(api):
    api.post("quantities/", rows({20: 16_777_215}))
    job = queue(api, {19: WRONG, 20: RIGHT})
    api.post("quantities/", rows({19: 16_777_215}))
    accept()
    assert (results(api, job), quantities()) == (["superseded", "corrected"], {19: 16_777_215, 20: RIGHT})


def test_accepting_a_held_read_does_not_supersede_a_batch_sent_after_it(api):
    site.cvs()
    meter("2025-12-15", WRONG)
    assert send_reads(read(15, 0), read(16, 95_000)) == ["held"] * 2
    job = queue(api, {15: WRONG + 1})
    accept()
    assert (results(api, job), quantities()) == (["corrected"], {15: WRONG + 1})


def test_an_undo_neither_supersedes_a_waiting_row_nor_brings_one_back(api):
    meter("2025-12-19", 1)
    job = queue(api, {19: RIGHT, 20: WRONG})
    meter("2025-12-20", 1)
    for load in Load.objects.filter(kind="quantities").order_by("-pk"):
        undoing.undo(load, reason="Another site's.", as_of=site.dec(22))
    assert (results(api, job), quantities()) == (["added", "superseded"], {19: RIGHT})
