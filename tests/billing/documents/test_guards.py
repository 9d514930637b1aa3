"""Raw SQL, on whichever database the tests are using."""

import pytest
from django.db import DatabaseError, connection, transaction

from billing import guards
from billing.models import Invoice, Line, Run
from tests.billing.books import credit_the_ratchet, invoice


def copy_of(model, source, verb="INSERT", **changes):
    """A statement that copies a row, with these columns changed, or left out if None."""
    columns = [field.column for field in model._meta.concrete_fields if changes.get(field.column, "") is not None]
    names = ", ".join(f'"{column}"' for column in columns)
    values = ", ".join(str(changes.get(column, f'"{column}"')) for column in columns)
    table = model._meta.db_table
    return f"{verb} INTO {table} ({names}) SELECT {values} FROM {table} WHERE id = {source}"


def attempts(draft):
    issued = invoice(1)
    line, draft_line = issued.lines.first().pk, draft.lines.first().pk
    yield from (
        f"UPDATE billing_invoice SET net_pence = 1 WHERE id = {issued.pk}",
        f"UPDATE billing_invoice SET buyer = '{{}}' WHERE id = {issued.pk}",
        f"UPDATE billing_invoice SET sequence = NULL WHERE id = {issued.pk}",
        f"DELETE FROM billing_invoice WHERE id = {issued.pk}",
        "DELETE FROM billing_invoice",
        f"UPDATE billing_line SET amount_pence = 1 WHERE id = {line}",
        f"UPDATE billing_line SET invoice_id = {draft.pk} WHERE id = {line}",
        f"UPDATE billing_line SET invoice_id = {issued.pk} WHERE id = {draft_line}",
        f"DELETE FROM billing_line WHERE id = {line}",
        "DELETE FROM billing_line",
        copy_of(Line, line, id=None),
        f"{copy_of(Line, draft_line, id=line)} ON CONFLICT (id) DO UPDATE SET amount_pence = 1",
        f"UPDATE billing_run SET month = '2020-01-01' WHERE id = {issued.run_id}",
        f"UPDATE billing_run SET state = 'draft' WHERE id = {issued.run_id}",
        f"DELETE FROM billing_run WHERE id = {issued.run_id}",
    )
    if connection.vendor == "postgresql":
        yield from (f"TRUNCATE billing_{table} CASCADE" for table in ("line", "invoice", "run"))
        yield f"WITH gone AS (DELETE FROM billing_line WHERE id = {line} RETURNING id) SELECT * FROM gone"
    else:
        yield from (
            copy_of(Line, draft_line, "REPLACE", id=line),
            copy_of(Invoice, draft.pk, "REPLACE", id=issued.pk),
            copy_of(Invoice, draft.pk, "REPLACE", id=None, sequence=1),
            copy_of(Run, draft.run_id, "REPLACE", id=issued.run_id),
            copy_of(Run, issued.run_id, "REPLACE", id=None, job_id=None),
            f"UPDATE OR REPLACE billing_line SET id = {line} WHERE id = {draft_line}",
            f"UPDATE OR REPLACE billing_invoice SET number = '{issued.number}' WHERE id = {draft.pk}",
            f"UPDATE OR REPLACE billing_run SET type = 'capacity' WHERE id = {draft.run_id}",
        )


def ledger():
    return [list(model.objects.order_by("pk").values()) for model in (Run, Invoice, Line)]


def test_raw_sql_cannot_touch_what_was_issued(books):
    draft = credit_the_ratchet(draft=True).invoices.get()
    connection.check_constraints()  # PostgreSQL will not truncate a table that has checks pending.
    before = ledger()
    for statement in attempts(draft):
        with pytest.raises(DatabaseError, match=guards.MESSAGE), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)
            pytest.fail(f"This was allowed: {statement}")
    assert ledger() == before


def test_a_draft_is_not_guarded(books):
    draft = credit_the_ratchet(draft=True).invoices.get()
    with connection.cursor() as cursor:
        cursor.execute(f"UPDATE billing_invoice SET net_pence = 1 WHERE id = {draft.pk}")
        cursor.execute(f"DELETE FROM billing_line WHERE invoice_id = {draft.pk}")
    draft.refresh_from_db()
    assert (draft.net_pence, draft.lines.count()) == (1, 0)
