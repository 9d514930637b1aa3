"""The queue as an operator meets it: in the back office, in commands, and on a run."""

import pytest
from django.core.management import CommandError

from common.backoffice import APPROVER, AUDITOR, OPERATOR, url_of
from common.models import Job
from common.services import jobs
from common.text import show_pounds
from settlement.models import DailyQuantity
from settlement.models.held import HeldChange
from tests import market
from tests.api.client import Api, freeze
from tests.market import MPRN, command, report
from tests.screens import confirm, inputs, listed, submit, upload, words
from tests.settlement.held.sender import TODAY, quantity, ratchets, send, states, stored, undecided
from tests.shared_markets import shared_market

DAY, OTHER = "2025-12-20", "7100000109"
HUGE = f"mprn,gas_day,kwh\n{MPRN},2026-02-02,16777215\n"


@shared_market
def batch():
    """A shipper has sent a late reduction at one site, and an error value at another."""
    market.register()
    market.register(OTHER)
    market.meter(DAY, 150_000)
    freeze(TODAY)
    assert send(quantity(DAY, 90_000), quantity("2026-03-02", 16_777_215, OTHER)) == ["held"] * 2


def late():
    return HeldChange.objects.get(cause="late")


def test_a_clear_queue_says_so_and_a_batchs_load_counts_what_it_held(batch, client_as):
    client, queue, load = client_as(OPERATOR), "/admin/settlement/heldchange/", late().load
    assert "Held changes 2 Already stored" in words(client.get(url_of(load)))
    command("decide", "--load", str(load.pk), "--reject", "No evidence")
    assert "There are no held changes to show." in words(client.get(queue))
    assert "No held changes match." in words(client.get(f"{queue}?state=accepted"))


def test_the_home_page_leads_to_before_after_and_the_effect(batch, client_as):
    client = client_as(OPERATOR)
    assert f"{MPRN} · Lowers a charge after close-out" in words(client.get("/admin/"))
    assert len(listed(client, HeldChange)) == 2
    page = words(client.get(url_of(late())))
    assert "20 Dec 2025 150,000 90,000" in page
    assert f"Goes 150,000 150,000 {show_pounds(ratchets('amount_pence')[DAY])}" in page
    assert (states(), ratchets()) == (["undecided"] * 2, {DAY: 150_000})


def test_accepting_one_needs_a_reason_and_leaves_the_other(batch, client_as):
    client = client_as(OPERATOR)
    assert "This field is required" in words(submit(client, url_of(late(), "accept")))
    page = words(submit(client, url_of(late(), "accept"), reason="Meter fault."))
    assert "Accepted 1 held change: 0 added, 1 corrected" in page
    assert "Accepted on 9 Apr 2026, by operator: “Meter fault.”" in page
    assert (ratchets(), len(listed(client, HeldChange))) == ({}, 1)


@pytest.mark.parametrize(("step", "state", "kwh"), [("accept", "accepted", 90_000), ("reject", "rejected", 150_000)])
def test_deciding_a_batch_leaves_other_batches(batch, client_as, step, state, kwh):
    send(quantity("2026-03-03", 16_777_215, OTHER))
    submit(client_as(OPERATOR), url_of(late(), f"{step}_batch"), reason="Checked.")
    assert (states(), stored(DAY)) == ([state, state, "undecided"], kwh)


def test_an_effect_that_has_changed_must_be_seen_again(batch, client_as):
    client, url = client_as(OPERATOR), url_of(late(), "accept")
    form = inputs(client.get(url)) | {"reason": "Checked."}
    market.meter("2026-01-05", 140_000)
    again = client.post(url, form)
    assert "The effect is no longer the one that you saw" in words(again)
    assert late().is_undecided
    client.post(url, inputs(again))
    assert ratchets() == {"2026-01-05": 140_000}


def test_the_page_says_why_a_change_can_no_longer_be_accepted(batch, client_as):
    market.change("2025-12-01", shipper="BBB")
    assert "AAA does not now hold the site" in words(client_as(OPERATOR).get(url_of(late())))


@pytest.mark.parametrize("role", [APPROVER, AUDITOR])
def test_only_an_operator_decides(batch, client_as, role):
    client = client_as(role)
    assert client.get(url_of(late())).status_code == 200
    assert client.post(url_of(late(), "accept"), {"reason": "Mine."}).status_code == 403


def test_the_correct_form_holds_a_quantity_above_the_breaker(batch, client_as):
    url = url_of(DailyQuantity.objects.get(), "correct")
    page = words(submit(client_as(OPERATOR), url, kwh=1_500_000, reason="A slip."))
    assert "Held for an operator to decide: 1 row" in page and "Nothing was different" not in page
    assert (stored(DAY), HeldChange.objects.latest("pk").sender) == (150_000, "operator")


@pytest.mark.parametrize(("ticked", "kwh", "queue"), [({}, None, 3), ({"pass_breaker": "on"}, 16_777_215, 2)])
def test_an_import_holds_unless_the_breaker_is_passed(batch, client_as, ticked, kwh, queue):
    client = client_as(OPERATOR)
    preview = upload(client, DailyQuantity, HUGE, **ticked)
    assert ("To be held 1" in words(preview)) == (not ticked)
    confirm(client, DailyQuantity, preview)
    assert (stored("2026-02-02"), len(undecided())) == (kwh, queue)


@pytest.mark.parametrize("way", [("load",), ("import", "--noinput")])
def test_a_command_passes_the_breaker_with_one_flag(batch, tmp_path, way):
    (path := tmp_path / "history.csv").write_text(HUGE)
    assert "1 held" in command(*way, "quantities", path)[0]
    command(*way, "quantities", path, "--pass-breaker")
    assert (stored("2026-02-02"), states()[-1]) == (16_777_215, "superseded")


def test_the_report_and_the_command(batch):
    first, second = report("held-changes")
    assert [first[name] for name in ("mprn", "cause", "day", "before", "after", "sender")] == [
        *(MPRN, "late", DAY, "150000", "90000", "AAA")
    ]
    assert report("held-changes", "--month", "2026-03") == [second]

    shown, _ = command("decide", first["id"])
    assert "20 Dec 2025: 150,000 → 90,000" in shown and show_pounds(ratchets("amount_pence")[DAY]) in shown
    assert states() == ["undecided"] * 2
    assert "Accepted 1 held change" in command("decide", first["id"], "--accept", "Meter fault.")[0]
    assert "Rejected 1 held change" in command("decide", "--load", first["load_id"], "--reject", "An error value.")[0]
    assert (report("held-changes"), ratchets()) == ([], {})
    decided = [(row["state"], row["reason"]) for row in report("decided-changes")]
    assert decided == [("accepted", "Meter fault."), ("rejected", "An error value.")]
    assert [(one["state"], one["reason"]) for one in Api().all("held-changes/")] == decided


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "Give the ids"),
        (("999999", "--reject", "No."), "There is no held change 999999"),
        (("--load", "999999", "--accept", "Yes."), "no undecided held change"),
    ],
)
def test_the_command_refuses_what_it_cannot_find(batch, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        command("decide", *arguments)


def test_a_run_warns_of_undecided_changes_up_to_its_month(batch, client_as):
    assert "held change" not in command("bill", "2025-11")[1]
    assert f"leaves out 1 undecided held change ({MPRN})" in command("bill", "2025-12", "--type", "capacity")[1]
    (draft,) = market.bill("2026-01", as_of=TODAY, only="capacity", draft=True)
    assert "1 undecided held change" in words(client_as(APPROVER).get(url_of(draft)))
    command("decide", late().pk, "--reject", "No.")
    assert "undecided held change" not in words(client_as(APPROVER).get(url_of(draft)))


def test_a_job_gives_a_row_the_result_held(batch):
    api = Api()
    started = api.post("quantities/?background=true", [quantity(DAY, 0), quantity("2025-12-22", 5)]).json()
    jobs.work_through(Job.objects.get(pk=started["id"]))
    job = api.json(started["url"])
    assert (job["summary"]["held"], job["summary"]["added"]) == (1, 1)
    assert b",held," in api.get(job["results"]).getvalue()
    assert ratchets() == {DAY: 150_000}


def test_a_queued_job_does_not_supersede_a_row_that_was_sent_after_it(batch):
    started = Api().post("quantities/?background=true", [quantity(DAY, 160_000)]).json()
    send(quantity(DAY, 80_000))
    jobs.work_through(Job.objects.get(pk=started["id"]))
    assert (stored(DAY), states()[-1]) == (150_000, "undecided")
