"""Billing: a month, a month after a correction, and a year."""

import polars as pl

from benchmarks.bench import Bench, Timing
from benchmarks.market import MONTH
from common.calendar import add_months

FIRST = add_months(MONTH, 1)
_LINE = 'invoice_id, mprn, code, start, "end", kwh, rate, amount_pence, event, formula, basis, working'


def bill(bench: Bench, later: int = 0) -> Timing:
    return bench.pawl("bill", f"{add_months(FIRST, later):%Y-%m}")


def month(bench: Bench, scan_seconds: float) -> Timing:
    timing = bill(bench)
    with bench.bare() as bare:
        billed = "SELECT COUNT(DISTINCT mprn) FROM billing_line l JOIN billing_invoice i ON i.id = l.invoice_id"
        billed += " WHERE i.number IS NOT NULL AND "
        bench.expect("Sites billed", bare.one(billed + "code = 'ZCA'"), bench.market.sites.height)
        bench.expect("Ratchets billed", bare.one(billed + "event <> ''"), bench.market.ratchets())
        columns = (
            f'id {bare.id}, invoice_id bigint, mprn {bare.mprn}, code text, start date, "end" date, kwh bigint, '
            "rate bigint, amount_pence bigint, event text, formula text, basis text, working text"
        )
        with bare.table("bare_line", columns, index="invoice_id") as table:
            floor = bare.rewrite_seconds(f"{table} ({_LINE})", f"SELECT {_LINE} FROM billing_line ORDER BY id")
    bench.record("Bill and issue a month", timing, scan_seconds + floor, 4)
    cpu = {name: timing.stages[f"{name} CPU"] for name in ("work", "hashing", "issue", "sealing")}
    bench.record("Bill with the seal, by CPU", Timing(cpu["work"]), cpu["work"] - cpu["hashing"] - cpu["sealing"])
    bench.record("Issue with the seal, by CPU", Timing(cpu["issue"]), cpu["issue"] - cpu["sealing"])
    return timing


def verify(bench: Bench, billing: Timing) -> None:
    """The command fails if it finds a problem."""
    bench.record("Verify the books", bench.pawl("verify"), billing.seconds)


def corrected_month(bench: Bench) -> Timing:
    """The second month, twice. Gives its time with no correction, and leaves it so."""
    with bench.copy() as twin:
        with twin.bare() as bare:
            mprn, day, kwh = bare.rows("SELECT mprn, gas_day, kwh FROM ratchets_ratchet ORDER BY kwh DESC LIMIT 1")[0]
        correction = pl.DataFrame({"mprn": [mprn], "gas_day": [day], "kwh": [kwh + kwh // 50]})
        twin.pawl("load", "quantities", bench.market.write("correction", correction))
        corrected = bill(twin, 1)
        with twin.bare() as bare:
            amended = bare.rows("SELECT DISTINCT mprn FROM billing_line WHERE original_id IS NOT NULL")
        bench.expect("Sites amended", amended, [(mprn,)])
    plain = bill(bench, 1)
    bench.record("Bill a month after a correction", corrected, plain.seconds, 1.2)
    return plain


def year(bench: Bench, first: Timing, billed: int) -> None:
    """Each month has its quantities, and until May its ratchets."""
    for later in range(1, 12):
        bench.pawl("load", "quantities", bench.market.quantities(add_months(MONTH, later)))
        if later >= billed:
            last = bill(bench, later)
    with bench.bare() as bare:
        issued = bare.one("SELECT COUNT(*) FROM billing_run WHERE type = 'capacity' AND state = 'issued'")
    bench.expect("Months billed", issued, 12)
    bench.record("Bill the twelfth month", last, first.seconds, 1.5)
