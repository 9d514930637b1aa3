"""Order, numbers, dates and VAT."""

import csv
from datetime import date
from functools import cache
from random import Random

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from hypothesis import Phase, example, given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from billing.models import Invoice, Run
from billing.rules.accounts.terms import cut_off, due_date
from billing.services.runs import drafts, revisits, runs
from common.errors import Refusal
from ratchets.rules.replay.regimes import REGIMES
from tests.market import MPRN, SITE, WINTER, bill, change, load, register, report, use_regime
from tests.paper import day
from tests.shared_markets import shared_market


@shared_market
def registered():
    register()


def test_an_invoice_has_its_number_dates_and_vat_on_each_codes_total(db):
    register(soq=100_003)
    bill("2025-11", as_of=date(2025, 12, 4))
    # ZCA 3,027.09, CCA 252.01 and ECN 921.03 bear 605.42, 50.40 and 184.21.
    assert [list(row.values()) for row in report("invoices")] == [
        ["PAWL-000001", "capacity", "2025-11", "AAA", "EE", "2025-12-04", "2025-12-16", "4200.13", "840.03", "5040.16"]
    ]


@pytest.mark.parametrize(("issued", "due"), [("2026-02-09", "2026-02-20"), ("2026-02-10", "2026-02-23")])
def test_a_due_date_at_the_weekend_moves_to_the_nearest_business_day(issued, due):
    assert due_date(day(issued)) == day(due)


@pytest.mark.parametrize(("month", "first"), [("2026-03-01", "2022-04-01"), ("2026-04-01", "2023-04-01")])
def test_the_cut_off_moves_each_april(month, first):
    assert cut_off(day(month)) == day(first)


def test_a_discarded_draft_takes_no_number(registered):
    register("7100000109", shipper="BBB", exit_zone="NW1")
    bill("2025-10")
    runs.discard(bill("2025-11", draft=True, only="capacity")[0])
    assert len(report("invoices")) == 2
    bill("2025-11")
    assert [row["invoice"] for row in report("invoices")] == [f"PAWL-00000{n}" for n in range(1, 5)]


def test_a_draft_is_made_again_if_its_facts_changed_before_the_command_issues_it(registered):
    bill("2025-11", draft=True)
    assert report("invoices") == []
    assert [row["shipper"] for row in report("invoices", "--drafts")] == ["AAA"]
    change("2025-11-01", shipper="BBB")
    bill("2025-11")
    assert [(row["invoice_type"], row["shipper"]) for row in report("invoices")] == [("capacity", "BBB")]


@pytest.mark.parametrize(
    ("month", "as_of", "message"),
    [
        ("2026-01", "2026-12-01", r"in order: December 2025 \(2025-12\) is next"),
        ("2025-10", "2026-12-01", "taken as billed elsewhere"),
        ("2025-12", "2025-12-31", "can be made from 1 Jan 2026"),
        ("2027-04", "2027-06-01", r"no tariff for April 2027 \(2027-04\)"),
    ],
)
def test_a_month_that_cannot_be_billed_is_refused_by_name(registered, month, as_of, message):
    bill("2025-11")
    before = Run.objects.count()
    with pytest.raises(Refusal, match=message):
        bill(month, as_of=day(as_of))
    assert Run.objects.count() == before


def test_a_range_that_runs_past_the_tariffs_bills_none_of_it(registered):
    with pytest.raises(Refusal, match="April 2027"):
        bill("2027-02", "2027-04", as_of=date(2027, 6, 1))
    assert not Run.objects.exists()


@pytest.mark.parametrize(("as_of", "amended"), [(date(2025, 12, 5), False), (date(2025, 12, 6), True)])
def test_the_amendment_waits_for_the_close_out_of_the_last_day(registered, as_of, amended):
    assert ("amendment" in [run.type for run in bill("2025-11", as_of=as_of)]) == amended


def test_a_network_without_tariffs_holds_its_own_sites_and_no_others(db):
    register(effective_from="2017-04-01")
    register("7100000109", effective_from="2017-04-01", exit_zone="NW1")
    run = bill("2017-12")[0]
    assert [hold.site_id for hold in run.holds.all()] == ["7100000109"]
    assert [row["network"] for row in report("invoices")] == ["EE"]


def test_queries_do_not_grow_with_the_sites_or_their_ratchets(db):
    def queries_for(count):
        with transaction.atomic():
            register()
            mprns = [str(7200000000 + n) for n in range(count)]
            with CaptureQueriesContext(connection) as captured:
                load("supply-points", [{**SITE, "mprn": mprn} for mprn in mprns])
                load("quantities", [{"mprn": mprn, "gas_day": "2025-12-20", "kwh": 150_000} for mprn in mprns])
                bill("2026-01")
            assert len(report("charges", "--code", "SRA")) == count
            transaction.set_rollback(True)
        return len(captured)

    assert queries_for(40) == queries_for(1)


@cache
def winter_rows(kind):
    with (WINTER / f"{kind}.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [row for row in rows if kind != "quantities" or int(row["kwh"]) > 8_333 or row["gas_day"][-2:] == "15"]


WINTER_SITES = sorted({row["mprn"] for row in winter_rows("supply-points")})
WINTER_KINDS = ("supply-points", "capacity-revisions", "quantities")
WINTER_MONTHS = ("2025-12", "2026-01", "2026-02")
# Shrinking a failure would take minutes, and these examples are small already.
MANY = hypothesis_settings(max_examples=25, phases=[Phase.explicit, Phase.generate])


def billed_after(loads, months):
    with transaction.atomic():
        for kind, rows in loads:
            if rows:
                load(kind, rows)
        bill(months[0], months[-1], only="capacity")
        found = [{**row, "line": None} for row in report("charges")], report("invoices"), report("ratchets")
        transaction.set_rollback(True)
    return found


def at_sites(rows, mprns):
    """Without the invoice's number, which depends on who else is billed."""
    return [{**row, "invoice": None} for row in rows if row["mprn"] in mprns]


@pytest.mark.slow
def test_the_order_of_rows_files_and_shards_changes_nothing(db, settings):
    """A site's charges are its own, so most examples take a few of the winter's sites, and one month."""
    load("shippers", winter_rows("shippers"))
    in_order = [(kind, winter_rows(kind)) for kind in WINTER_KINDS]
    plain = charges, _, ratchets = billed_after(in_order, WINTER_MONTHS)

    @MANY
    @given(
        st.integers(),
        st.sets(st.sampled_from(WINTER_SITES), min_size=5, max_size=8),
        st.tuples(st.sampled_from(WINTER_MONTHS)),
        st.integers(2, 4),
        st.integers(0, 4),
        st.integers(3, 6),
    )
    @example(0, WINTER_SITES, WINTER_MONTHS, 1, 0, 7)
    @example(1, WINTER_SITES, WINTER_MONTHS, 1, 1, 11)
    @example(2, WINTER_SITES, WINTER_MONTHS, 5, 2, 7)
    def shuffled(seed, mprns, months, quantity_files, revisions_after, shard_sites):
        settings.PAWL_SHARD_SITES, random = shard_sites, Random(seed)
        chosen = ([row for row in winter_rows(kind) if row["mprn"] in mprns] for kind in WINTER_KINDS)
        sites, revisions, quantities = (random.sample(rows, len(rows)) for rows in chosen)
        later = [("quantities", quantities[part::quantity_files]) for part in range(quantity_files)]
        later.insert(revisions_after, ("capacity-revisions", revisions))

        found = billed_after([("supply-points", sites), *later], months)

        due = [row for row in charges if row["billing_month"] in months]
        assert at_sites(found[0], WINTER_SITES) == at_sites(due, mprns)
        assert at_sites(found[2], WINTER_SITES) == at_sites(ratchets, mprns)
        assert mprns != WINTER_SITES or found == plain

    shuffled()


AUTUMN = st.dates(date(2025, 10, 1), date(2025, 12, 31))
TWO_SITES = (MPRN, "7100000109")


@shared_market
def two_sites():
    for mprn in TWO_SITES:
        register(mprn)


@pytest.mark.slow
@MANY
@given(
    regime=st.sampled_from(sorted(REGIMES)),
    quantities=st.dictionaries(
        st.tuples(st.sampled_from(TWO_SITES), AUTUMN), st.integers(90_000, 300_000), min_size=2, max_size=8
    ),
    changed_on=AUTUMN,
    changes=st.sampled_from([{"shipper": "BBB"}, {"exit_zone": "EA2"}]),
    months=st.sampled_from([("2025-11",), ("2025-12",), ("2026-01",), ("2025-11", "2026-01")]),
)
@example(
    regime="standard",
    quantities={},
    changed_on=date(2026, 2, 1),
    changes={"shipper": "BBB"},
    months=("2025-11", "2026-01"),
)
def test_billing_twice_changes_nothing(two_sites, regime, quantities, changed_on, changes, months):
    """Nor does an amendment that prices every site again, when no fact that bears on a charge has changed."""

    def books():
        return report("charges"), list(Invoice.objects.order_by("pk").values())

    with transaction.atomic():
        use_regime(regime)
        change(changed_on, TWO_SITES[1], **changes)
        load("quantities", [{"mprn": mprn, "gas_day": on, "kwh": kwh} for (mprn, on), kwh in quantities.items()])
        capacity_runs, once = bill(*months, only="capacity"), books()
        revisits.log("site", dict.fromkeys(TWO_SITES, date(2025, 4, 1)))
        (amendment,) = bill(months[-1], only="amendment")
        assert (set(amendment.amends.all()), books()) == (set(capacity_runs), once)

        bill(*months, as_of=date(2026, 12, 9))
        assert (books(), Run.objects.count()) == (once, len(capacity_runs) + 1)
        transaction.set_rollback(True)


def test_the_back_office_makes_no_first_run_while_nothing_is_registered(staff):
    with pytest.raises(Refusal, match="No supply point is registered"):
        drafts.start("capacity", date(2025, 11, 1), date(2025, 12, 4), staff())
