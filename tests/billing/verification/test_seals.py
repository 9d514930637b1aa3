import csv
import hashlib
import io
import json
import re
import threading
import zipfile
from datetime import date

import polars as pl
import pytest
from django.core.management import CommandError
from django.db import DatabaseError, connection
from django.test.utils import CaptureQueriesContext

from billing.models import Invoice, Line, Payment, Run
from billing.models.seals import ChainEntry, LineBlock, Verification
from billing.rules.verification import seals
from billing.services.documents.bundles import month_bundle
from billing.services.runs import issuing, runs
from billing.services.verification import blocks, chain, checks, tampering
from common.backoffice import AUDITOR, FINANCE, OPERATOR, url_of
from common.models import Job
from common.services import jobs, loading
from pawl.install import install_published
from tests.billing.books import HOSTILE, credit_the_ratchet, open_books, pay
from tests.billing.verification.tools import problems, seal, sql, verified
from tests.market import MPRN, bill, command, load, register
from tests.paper import ROOT
from tests.screens import list_url, submit, words
from tests.settlement.ldz import FLAT, HOUSE, SCHOOL
from tests.shared_markets import shared_market

RESTORE = " Put it back from a backup."
FIRST = "invoice_id = (SELECT id FROM billing_invoice WHERE sequence = 1)"
COLUMNS = 'invoice_id, due_in_id, mprn, code, start, "end", kwh, rate, amount_pence, event, formula, basis, reference'


@shared_market
def paid():
    """Entries 1 to 3 are invoices, the last a credit note, and 4 is a payment."""
    open_books(HOSTILE)
    credit_the_ratchet()
    pay(1, "5040.00")


def records():
    return [json.loads(entry.record) for entry in ChainEntry.objects.order_by("position")]


def tampered():
    """Only the checks of the seal, which are quick."""
    return [*tampering.links(), *tampering.invoices(), *tampering.lines(), *tampering.payments()]


def rewrite_the_chain():
    """As someone would who had changed the books, and knew how they are sealed."""
    ChainEntry.objects.all().delete()
    chain.seal_existing(seals.VERSION)


def test_sound_books_pass_and_verify_writes_nothing(paid):
    with CaptureQueriesContext(connection) as queries:
        assert re.fullmatch(r"4-[0-9a-f]{64}", seal())
    assert [one["sql"] for one in queries if re.match(r"\s*(INSERT|UPDATE|DELETE)", one["sql"])] == []


@pytest.mark.parametrize(
    ("statement", "found"),
    [
        (
            "UPDATE billing_payment SET amount = 100",
            "was recorded as £5,040.00 on 2 Feb 2026, and has been changed to £1.00 on 2 Feb 2026. Correct it.",
        ),
        ("UPDATE billing_payment SET paid_on = '2025-12-16'", "has been changed to £5,040.00 on 16 Dec 2025."),
        ("DELETE FROM billing_payment", "Payment BACS 1 on PAWL-000001, of £5,040.00 on 2 Feb 2026, has been deleted."),
        (
            "INSERT INTO billing_payment (reference, invoice_id, paid_on, amount)"
            " VALUES ('X', 'PAWL-000002', '2026-02-01', 700)",
            "Payment X on PAWL-000002, of £7.00 on 1 Feb 2026, was not recorded by Pawl.",
        ),
        ("DELETE FROM billing_historicalpayment", "BACS 1 on PAWL-000001 no longer shows it added as £5,040.00"),
        (
            "UPDATE billing_invoice SET due_on = '2026-06-01' WHERE sequence = 1",
            "PAWL-000001 has been changed since it was issued: the due date, from 16 Dec 2025 to 1 Jun 2026.",
        ),
        (
            f"UPDATE billing_line SET formula = 'x' WHERE code = 'ZCA' AND {FIRST}",
            f"PAWL-000001: the ZCA line for {MPRN} from 1 Nov 2025 has been changed.",
        ),
        (
            "UPDATE billing_line SET working = '{}' WHERE code = 'SRA' AND amount_pence > 0",
            f"PAWL-000002: the SRA line for {MPRN} from 1 Oct 2025 has been changed.",
        ),
        (
            "UPDATE billing_line SET original_id = id WHERE code = 'SRA' AND amount_pence < 0",
            f"PAWL-000003: the SRA line for {MPRN} from 1 Oct 2025 has been changed.",
        ),
        ("DELETE FROM billing_chainentry WHERE position = 4", "was not recorded by Pawl"),
        ("UPDATE billing_chainentry SET sha256 = 'f' WHERE position = 4", "Entry 4 of the chain, for PAWL-000001,"),
    ],
)
def test_one_change_is_named_once(paid, statement, found):
    sql(statement)
    [problem] = tampered()
    assert found in problem


@pytest.mark.parametrize(
    ("statements", "found"),
    [
        (
            [f"DELETE FROM billing_line WHERE code = 'ZCA' AND {FIRST}"],
            f"PAWL-000001: the ZCA line for {MPRN} from 1 Nov 2025 has been deleted.",
        ),
        (
            [
                f"INSERT INTO billing_line ({COLUMNS}) SELECT {COLUMNS.replace('mprn', 'NULL')} FROM billing_line"
                f" WHERE code = 'ZCA' AND {FIRST}"
            ],
            "PAWL-000001: the ZCA line from 1 Nov 2025 has been added.",
        ),
        ([f"UPDATE billing_line SET code = 'XXX' WHERE code = 'ZCA' AND {FIRST}"], "the XXX line for"),
        (["DELETE FROM billing_invoice WHERE sequence = 3"], "PAWL-000003 was issued, and has been deleted"),
        (
            ["UPDATE billing_run SET month = '2025-10-01' WHERE month = '2025-11-01'"],
            "the run month, from “2025-11-01”",
        ),
        (["DELETE FROM billing_chainentry WHERE position = 2"], "Entry 2 of the chain has been deleted."),
        (["DELETE FROM billing_chainentry WHERE position = 3"], "PAWL-000003 is not in the chain"),
        (["UPDATE billing_chainentry SET record = '[' WHERE position = 1"], "Entry 1 of the chain, for PAWL-000001,"),
        (["UPDATE billing_chainentry SET invoice = 'X' WHERE position = 1"], "Entry 1 of the chain, for X,"),
        (
            ["INSERT INTO billing_chainentry SELECT 5, invoice, record, '' FROM billing_chainentry WHERE position = 1"],
            "PAWL-000001 is in the chain more than once.",
        ),
        ([f"DELETE FROM billing_lineblock WHERE {FIRST}"], "PAWL-000001: the digests of its lines have been deleted."),
        (
            ["UPDATE billing_lineblock SET checksums = 'x'", f"UPDATE billing_line SET basis = 'x' WHERE {FIRST}"],
            f"PAWL-000001: its lines from {MPRN} on are not those that were hashed.",
        ),
    ],
)
def test_what_is_added_or_deleted_is_named(paid, statements, found):
    sql(*statements)
    assert found in "\n".join(tampered())


def test_changed_bank_details_are_named(paid):
    seller = json.dumps({**Invoice.objects.get(sequence=2).seller, "bank_details": "Mine"})
    sql(f"UPDATE billing_invoice SET seller = '{seller}' WHERE sequence = 2")
    assert problems() == [
        "PAWL-000002 has been changed since it was issued: the seller’s bank details, from "
        "“Sort code 00-00-00, account 00000001” to “Mine”." + RESTORE
    ]


def test_a_line_changed_with_its_digest_no_longer_matches_the_chain(paid):
    sql(f"UPDATE billing_line SET basis = 'x' WHERE {FIRST}")
    blocks.hash_stored([Invoice.objects.get(sequence=1).pk])
    assert problems() == ["PAWL-000001 has been changed since it was issued: the digest of lines." + RESTORE]


def test_every_column_is_sealed():
    """If this fails, add a version of the encoding that has the new column. Never edit one that was released."""
    sealed = {name.partition("__")[0] for name in seals.INVOICE_FIELDS[seals.VERSION]}
    assert {field.name for field in Invoice._meta.concrete_fields} - sealed == {"id"}
    unsealed = {field.name for field in Line._meta.concrete_fields} - set(seals.LINE_FIELDS[seals.VERSION])
    assert unsealed == {"id", "invoice"}
    assert {field.name for field in Payment._meta.concrete_fields} == {
        *("id", "load", "reference", "invoice", "paid_on", "amount")
    }


@pytest.mark.slow
def test_a_later_version_leaves_older_seals_whole(paid, monkeypatch):
    kept = seal()
    monkeypatch.setitem(seals.INVOICE_FIELDS, 2, (*seals.INVOICE_FIELDS[1], "run__seen"))
    monkeypatch.setattr(chain.invoice_records, "__defaults__", (2,))
    bill("2026-01", only="capacity")
    assert (records()[-1]["version"], "run_seen" in records()[-1]) == (2, True)
    assert "The books extend the kept seal, by 1 entry." in verified("--seal", kept)


def test_the_encoding_is_the_manuals():
    values = ("7100000008", "ZCA", date(2025, 11, 1), date(2025, 12, 1), 5, None, -7, "", "a\tb\\N\n", "ŵ")
    row = dict(zip(seals.LINE_FIELDS[1], (*values, '{"b": "£", "a": 1}', None, "", "capacity 2025-11"), strict=True))
    assert seals.line_text(pl.DataFrame([row]), 1).item().split("\t") == [
        *("7100000008", "ZCA", "2025-11-01", "2025-12-01", "5", r"\N", "-7", "", r"a\tb\\N\n", "ŵ"),
        *(r'{"a":1,"b":"\\u00a3"}', r"\N", "", "capacity 2025-11"),
    ]


def test_an_auditor_can_recompute_the_seal_by_the_manual(paid, client_as, tmp_path, monkeypatch, capsys):
    (tmp_path / "chain.csv").write_bytes(client_as(AUDITOR).get(list_url(Verification, "chain")).getvalue())
    monkeypatch.chdir(tmp_path)
    limit = csv.field_size_limit()
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "seals.md").read_text(), re.S)[1], {})
    csv.field_size_limit(limit)
    assert capsys.readouterr().out.split()[-1] == seal()

    rows = sorted(
        f"{one.site_id}\t{one.code}\t{one.start}\t{one.end}\t{one.kwh}\t{one.rate}\t{one.amount_pence}\t\t"
        f"{one.formula}\t{one.basis}\t\\N\t\\N\t\tcapacity 2025-11\n"
        for one in Line.objects.filter(invoice__sequence=1)
    )
    block = hashlib.sha256("".join(rows).encode()).hexdigest()
    assert records()[0]["lines_sha256"] == hashlib.sha256(f"{block}\n".encode()).hexdigest()


def test_a_payment_is_sealed_by_every_route_and_a_preview_is_not(paid, staff):
    row = {"reference": "BACS 2", "invoice": "PAWL-000002", "paid_on": "2026-02-03", "amount": 10}
    load("payments", [row], dry_run=True)
    load("payments", [row], user=staff(FINANCE))
    load("payments", [row])
    load("payments", [{**row, "amount": 20}], reason="Misread")
    payment = Payment.objects.get(reference="BACS 2")
    payment.amount = 30
    payment.save()
    loading.void(payment, reason="Bounced", user=staff(FINANCE))
    assert [(one["change"], one["amount_pence"], one["by"], one["reason"]) for one in records()[4:]] == [
        ("added", 1000, "finance", "a test"),
        ("corrected", 2000, None, "Misread"),
        ("corrected", 3000, None, None),
        ("voided", 3000, "finance", "Bounced"),
    ]
    assert problems() == []


def test_later_work_does_not_seal_a_changed_payment_and_correcting_it_is_the_cure(paid):
    sql("UPDATE billing_payment SET amount = 100")
    pay(2, 10)
    install_published()
    assert len(problems()) == 1
    pay(1, "5040.00")
    assert problems() == []


def test_a_kept_seal_catches_a_chain_that_was_rewritten(paid):
    kept = seal()
    pay(2, 10)
    assert "The books extend the kept seal, by 1 entry." in verified("--seal", f" {kept[:30]}\n{kept[30:].upper()}")
    sql("UPDATE billing_invoice SET due_on = '2026-06-01' WHERE sequence = 1")
    rewrite_the_chain()
    assert problems() == []
    [problem] = problems("--seal", kept)
    assert problem.startswith("The chain up to entry 4 has been rewritten")


@pytest.mark.slow
def test_a_kept_seal_catches_a_chain_that_was_cut_short(paid):
    kept = seal()
    sql("DELETE FROM billing_payment", "DELETE FROM billing_chainentry WHERE position = 4")
    assert problems() == []
    assert problems("--seal", kept)[0].startswith("The chain had 4 entries, and now has 3.")


@pytest.mark.parametrize("text", ["", "4", "f" * 64, "4-" + "f" * 63, "4-" + "g" * 64])
def test_half_a_seal_is_refused(db, text):
    with pytest.raises(CommandError, match="This is not a whole seal"):
        command("verify", "--seal", text)


def test_the_month_end_zip_has_the_seal(paid):
    bundle = month_bundle(Invoice.objects.all(), date(2025, 12, 1))
    assert zipfile.ZipFile(io.BytesIO(b"".join(bundle.chunks))).read("seal.txt").decode() == f"{seal()}\n"


def test_issue_reads_no_line_and_yet_one_changed_in_the_draft_is_found(paid):
    [run] = bill("2026-01", only="capacity", draft=True)
    sql("UPDATE billing_line SET basis = 'x' WHERE code = 'ZCA' AND start = '2026-01-01'")
    changed = f"the ZCA line for {MPRN} from 1 Jan 2026 has been changed."
    assert problems() == [f"Draft for AAA in EE, in the {run}: {changed} Discard the draft and make it again."]
    with CaptureQueriesContext(connection) as queries:
        issuing.issue(run, date(2026, 2, 5))
    assert not any('"billing_line"' in one["sql"] for one in queries)
    assert problems() == [f"PAWL-000004: {changed}{RESTORE}"]


@pytest.mark.slow
def test_a_discarded_draft_leaves_nothing(paid):
    before = seal(), LineBlock.objects.count()
    runs.discard(*bill("2026-01", only="capacity", draft=True))
    assert (seal(), LineBlock.objects.count()) == before


@pytest.mark.parametrize("lines_at_once", [4, 100])
@pytest.mark.slow
def test_an_invoice_of_many_blocks(db, settings, monkeypatch, lines_at_once):
    settings.PAWL_SHARD_SITES = 1
    monkeypatch.setattr(blocks, "LINES_AT_ONCE", lines_at_once)
    for mprn in (MPRN, HOUSE, FLAT, SCHOOL):
        register(mprn)
    bill("2025-11", only="capacity")
    assert LineBlock.objects.count() == 4 and list(tampering.lines()) == []
    rewrite_the_chain()
    assert LineBlock.objects.count() == (4 if lines_at_once == 4 else 1)
    sql(f"UPDATE billing_line SET mprn = '1' WHERE code = 'ZCA' AND mprn = '{FLAT}'")
    assert sorted(tampering.lines()) == [
        f"PAWL-000001: the ZCA line for 1 from 1 Nov 2025 has been added.{RESTORE}",
        f"PAWL-000001: the ZCA line for {FLAT} from 1 Nov 2025 has been deleted.{RESTORE}",
    ]


@pytest.mark.slow
def test_a_run_that_was_half_built_before_the_upgrade_is_sealed_whole(db, settings):
    settings.PAWL_SHARD_SITES = 1
    for mprn in (MPRN, HOUSE, FLAT):
        register(mprn)
    job = runs.begin(Run.Type.CAPACITY, date(2025, 11, 1), date(2025, 12, 4), issue=True).job
    for shard in jobs.start(job.pk)[::2]:
        jobs.work(job.pk, shard)
    LineBlock.objects.all().delete()
    chain.seal_existing(1)
    jobs.work_through(job)
    assert records()[0]["lines"] == Line.objects.count() == 9
    assert problems() == []


@pytest.mark.slow
def test_only_so_many_problems_are_named(paid, monkeypatch):
    monkeypatch.setattr(checks, "MOST_NAMED", 2)
    sql(f"UPDATE billing_line SET basis = 'x' WHERE {FIRST}")
    assert "Lines against their digests: 3 problems" in verified() and problems()[2:] == ["And 1 more."]


def test_an_auditor_runs_the_checks_from_a_page(paid, client_as):
    auditor, start, kept = client_as(AUDITOR), list_url(Verification, "start"), seal()
    assert "This is not a whole seal" in words(submit(auditor, start, seal="4-ab"))
    waiting = submit(auditor, start, seal=kept)
    assert "The result will appear here" in words(waiting) and waiting["Refresh"]
    submit(auditor, start, seal=kept)
    jobs.work_through(Verification.objects.get().job)
    said = words(auditor.get(url_of(Verification.objects.get())))
    assert "No problems" in said and f"The books extend the kept seal: {kept}" in said

    sql("UPDATE billing_payment SET amount = 100", "UPDATE register_registration SET aq = 5, name = '<i>x'")
    submit(auditor, start)
    jobs.work_through((second := Verification.objects.latest("pk")).job)
    said = words(page := auditor.get(url_of(second)))
    assert url_of(Invoice.objects.get(sequence=1)) in page.text and "its name is &lt;i&gt;x" in page.text
    assert "has been changed to £1.00" in said and "its AQ is 5" in said and checks.BILLS in said
    assert re.search(r"\d+ problems auditor .* No problems auditor", words(auditor.get(list_url(Verification))))
    operator = client_as(OPERATOR)  # Who may not see payments.
    assert {operator.get(url).status_code for url in (start, url_of(second), list_url(Verification, "chain"))} == {403}


@pytest.mark.parametrize("as_job", [pytest.param(False, marks=pytest.mark.slow), True])
def test_a_check_sees_one_state_holds_up_no_writer_and_cannot_write(committed, staff, monkeypatch, as_job):
    open_books()
    seen = []

    def write():
        try:
            pay(1, 10)
        finally:
            connection.close()

    def check(finding):
        seen.append(Payment.objects.count())
        writer = threading.Thread(target=write)
        writer.start()
        writer.join(60)
        seen.extend([writer.is_alive(), Payment.objects.count()])
        with pytest.raises(DatabaseError, match=r"read.?only"):
            Job.objects.update(title="x")
        raise ValueError("Tripped")

    monkeypatch.setattr(checks, "checks", lambda kept: {"A check": check})
    if as_job:
        jobs.work_through(checks.start(None, staff(AUDITOR)).job)
        found = Verification.objects.get().findings[0]["problems"]
    else:
        found = problems()
    assert found == ["This check could not be finished. ValueError: Tripped"]
    assert (seen, Payment.objects.count()) == ([0, False, 0], 1)


@pytest.mark.slow
def test_a_check_that_trips_on_a_spoilt_row_does_not_stop_the_others(paid):
    sql(f"UPDATE billing_line SET code = 'XXX' WHERE code = 'ZCA' AND {FIRST}")
    found = problems()
    assert found[0].startswith("This check could not be finished.") and "ZCA line" in "".join(found)
    assert found[0].startswith("This check could not be finished.") and "ZCA line" in "".join(found)


def test_undoing_a_load_of_payments_is_sealed_too(paid):
    kept, row = seal(), {"invoice": "PAWL-000001", "paid_on": "2026-02-02", "amount": 10}
    loaded = load("payments", [{**row, "reference": reference} for reference in ("BACS 1", "BACS 2")])
    command("undo", loaded.load.pk, "--reason", "Wrong file", "--no-input")
    undone = sorted((one["reference"], one["change"], one["amount_pence"]) for one in records()[6:])
    assert undone == [("BACS 1", "corrected", 504_000), ("BACS 2", "voided", 1_000)]
    assert problems("--seal", kept) == []
