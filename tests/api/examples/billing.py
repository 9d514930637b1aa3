from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from billing import guards
from billing.models import Line
from billing.services.queries import queries
from billing.services.queries.messages import Actor
from ratchets.models import Ratchet
from tests import market
from tests.api.examples.prices import copies, long_ago
from tests.api.walk import OURS, TODAY, Call, example, more_sites

AAA, OPERATOR = Actor.of_shipper("AAA", "a token"), Actor("operator")


def ratchet_at(mprn):
    return Ratchet.objects.filter(site=mprn, shipper="AAA").latest("gas_day")


def line_at(mprn):
    return Line.objects.filter(site=mprn, invoice__shipper="AAA", code="SRA").latest("pk")


def more_ratchets(count):
    market.load("quantities", [{"mprn": mprn, "gas_day": "2026-02-01", "kwh": 100_001} for mprn in more_sites(count)])


def more_invoices(count):
    invoice = line_at(OURS).invoice
    runs = copies(invoice.run, count, month=long_ago, job_id=lambda n: None)
    guards.remove(connection)
    copies(invoice, count, run_id=lambda n: runs[n].pk, sequence=lambda n: 1000 + n, number=lambda n: f"COPY-{n}")


def more_lines(count):
    guards.remove(connection)
    copies(line_at(OURS), count)


@example("ratchets", rival=200, grow=more_ratchets)
def ratchets(mprn):
    return Call("ratchets/")


@example("ratchet", rival=404)
def ratchet(mprn):
    return Call(f"ratchets/{ratchet_at(mprn).pk}/")


@example("invoices", rival=200, grow=more_invoices)
def invoices(mprn):
    return Call("invoices/")


def of_invoice(part):
    return lambda mprn: Call(f"invoices/{line_at(mprn).invoice.number}/{part}")


example("invoice", rival=404)(of_invoice(""))
example("invoice-lines", rival=404, grow=more_lines)(of_invoice("lines/"))
for format in ("pdf", "csv", "xlsx"):
    example(f"invoice-{format}", rival=404)(of_invoice(f"{format}/"))


@example("lines", rival=200, grow=more_lines)
def lines(mprn):
    return Call("lines/")


@example("line", rival=404)
def line(mprn):
    return Call(f"lines/{line_at(mprn).pk}/")


def evidence():
    return [SimpleUploadedFile("reads.csv", b"day,index\n")]


def raised(mprn, *steps):
    query = queries.raise_query(line_at(mprn), AAA, TODAY, reason="REF-A: the meter was faulty.", files=evidence())
    for step in steps:
        queries.take_step(query, step, OPERATOR, TODAY, "It was not.")
    return query


@example("queries", rival=200, grow=lambda count: copies(line_at(OURS).queries.get(), count, reference=str))
def query_list(mprn):
    raised(mprn)
    return Call("queries/")


@example("queries", "POST", status=201, rival=404)
def raise_query(mprn):
    return Call("queries/", {"ratchet": ratchet_at(mprn).pk, "reason": "The meter was faulty."})


@example("query", rival=404)
def query(mprn):
    return Call(f"queries/{raised(mprn)}/")


@example("query-replies", "POST", status=201, rival=404)
def reply(mprn):
    return Call(f"queries/{raised(mprn)}/replies/", {"text": "Any news?"})


@example("query-attachments", "POST", status=201, rival=404)
def attach(mprn):
    return Call(f"queries/{raised(mprn)}/attachments/", form=lambda: {"files": evidence()})


@example("query-attachment", rival=404)
def attachment(mprn):
    query = raised(mprn)
    return Call(f"queries/{query}/attachments/{query.messages.get().attachments.get().pk}/")


@example("query-withdraw", "POST", rival=404)
def withdraw(mprn):
    return Call(f"queries/{raised(mprn)}/withdraw/")


@example("query-escalate", "POST", rival=404)
def escalate(mprn):
    return Call(f"queries/{raised(mprn, 'investigate', 'reject')}/escalate/", {"text": "We disagree."})
