"""The register, a month of quantities, and the ratchets that loading them finds."""

from functools import reduce
from operator import add

from benchmarks.bare import Bare
from benchmarks.bench import Bench, Timing


def register(bench: Bench) -> None:
    market = bench.market
    bench.pawl("init")
    bench.pawl("load", "shippers", market.shippers())
    bench.pawl("load", "load-factors", market.load_factors())
    timing = reduce(add, (bench.pawl("load", "supply-points", file) for file in market.supply_points()))
    with bench.bare() as bare:
        bench.expect("Sites", bare.one("SELECT COUNT(*) FROM register_registration"), market.sites.height)
    bench.record("Load the register", timing)


def quantities(bench: Bench) -> float:
    """Gives the seconds of one scan for quantities above the SOQ."""
    file = bench.market.quantities()
    with bench.bare() as bare:
        columns = f"mprn {bare.mprn}, gas_day date, kwh bigint"
        with bare.table("bare_quantity", f"id {bare.id}, {columns}", index="mprn, gas_day") as table:
            with_ids = bare.load_seconds(f"{table} (mprn, gas_day, kwh)", file)
        with bare.table("bare_quantity", f"{columns}, PRIMARY KEY (mprn, gas_day)") as table:
            floor = bare.load_seconds(table, file)
            scan, rows = _scan_seconds(bench, bare, table), bare.one(f"SELECT COUNT(*) FROM {table}")
        peer = bench.script("peer", file) * rows
        timing = bench.pawl("load", "quantities", file)
        bench.expect("Quantities", bare.one("SELECT COUNT(*) FROM settlement_dailyquantity"), rows)
        priced = bare.one("SELECT COUNT(*) FROM ratchets_ratchet WHERE amount_pence IS NOT NULL")
        bench.expect("Priced ratchets", priced, bench.market.ratchets())
    bench.record("Load quantities, beside a key alone", timing, floor, 2)
    bench.record("Load quantities, beside an id and an index", timing, with_ids, 2)
    bench.record("Load quantities, beside django-import-export", timing, peer, 1 / 100)
    bench.record("Find and price ratchets", Timing(timing.stages["ratchets"], timing.peak_bytes), scan, 5)
    return scan


def _scan_seconds(bench: Bench, bare: Bare, table: str) -> float:
    bare.tidy(table)
    booked = "SELECT mprn, soq FROM register_soqperiod"
    with bare.table("bare_soq", f"mprn {bare.mprn} PRIMARY KEY, soq bigint", filled_by=booked) as soqs:
        scan = f"SELECT q.mprn, q.gas_day, q.kwh FROM {table} q JOIN {soqs} s ON s.mprn = q.mprn WHERE q.kwh > s.soq"
        bench.expect("Quantities above the SOQ", len(bare.rows(scan)), bench.market.ratchets())
        return bare.query_seconds(scan)


def undo(bench: Bench) -> None:
    """Of the month of quantities, which is the latest load. Its floor is that load, made again."""
    with bench.bare() as bare:
        load = bare.one("SELECT MAX(id) FROM common_load WHERE cause_id IS NULL")
    timing = bench.pawl("undo", load, "--no-input", "--reason", "The benchmark")
    with bench.bare() as bare:
        bench.expect("Quantities", bare.one("SELECT COUNT(*) FROM settlement_dailyquantity"), 0)
        bench.expect("Ratchets", bare.one("SELECT COUNT(*) FROM ratchets_ratchet WHERE NOT withdrawn"), 0)
    again = bench.pawl("load", "quantities", bench.market.quantities())
    bench.record("Undo the quantities, beside loading them", timing, again.seconds)
