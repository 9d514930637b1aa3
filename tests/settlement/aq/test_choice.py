from datetime import date
from fractions import Fraction
from itertools import pairwise

import pytest

from register.rules.registration import NewAq, RegisterChange, resolve
from settlement.rules.aq.aq import Advance, NoAq, Terms, annualised, reference
from tests.paper import changed, day

HOUSE = RegisterChange(day("2024-06-01"), "AAA", "EA1", 4, 12_000, 100, sector="D", euc="01BPD")


def chain(*dates):
    """Reads of one meter that burns 10 kWh a day."""
    days = [day(one) for one in dates]
    return [Advance(days[0], None, None), *(Advance(b, a, 10 * (b - a).days) for a, b in pairwise(days))]


def why(reads, **more):
    with pytest.raises(NoAq) as caught:
        reference(reads, Terms(), **more)
    return caught.value.code


@pytest.mark.parametrize(
    ("earlier", "partner"),
    [
        (["2024-10-01", "2024-11-20", "2025-01-01", "2025-10-01"], "2024-11-20"),
        (["2024-11-10", "2024-11-20"], "2024-11-10"),
        (["2025-02-15"], "2025-02-15"),
        (["2022-11-15", "2025-02-16"], "2022-11-15"),
    ],
)
def test_the_partner_is_nearest_a_year_before_and_9_to_36_months_before(earlier, partner):
    found = reference(chain(*earlier, "2025-11-15"), Terms())
    assert (found.period.start, found.kwh) == (day(partner), 10 * (date(2025, 11, 15) - day(partner)).days)


@pytest.mark.parametrize(
    ("earlier", "code"), [([], "TOO_SHORT"), (["2025-02-16"], "TOO_SHORT"), (["2022-11-14", "2025-02-16"], "TOO_LONG")]
)
def test_a_day_outside_those_limits_gives_no_aq(earlier, code):
    assert why(chain(*earlier, "2025-11-15")) == code


def test_an_exchange_without_its_closing_read_leaves_a_gap():
    assert why(chain("2024-11-15", "2025-05-01") + chain("2025-06-01", "2025-11-15")) == "UNMEASURED"
    after = chain("2024-11-15", "2024-12-01") + chain("2025-01-01", "2025-11-15")
    assert reference(after, Terms()).period.start == day("2025-01-01")


def test_drift_counts_where_it_was_found_but_not_at_the_first_read():
    reads = chain("2024-11-15", "2025-11-15")
    drift = [Advance(read.read_date, read.read_date, kwh) for read, kwh in zip(reads, (7, -50), strict=True)]
    assert reference([reads[0], drift[0], reads[1], drift[1]], Terms()).kwh == 3_600


def test_reads_from_before_a_correction_are_not_used():
    reads = chain("2024-11-15", "2025-02-01", "2025-11-15")
    assert reference(reads, Terms(), day("2025-02-01")).period.start == day("2025-02-01")
    assert why(reads, corrected_on=day("2025-02-02")) == why(reads, corrected_on=day("2025-12-01")) == "CORRECTED"


def test_an_aq_is_rounded_half_up_and_is_at_least_1():
    assert [annualised(kwh, Fraction(730)) for kwh in (1_001, 1_000, 0, -5)] == [501, 500, 1, 1]


def test_a_row_that_repeats_the_old_aq_and_euc_undoes_nothing_but_a_new_aq_does():
    rows = [HOUSE, changed("2025-02-10", shipper="BBB", aq=12_000, euc="01BPD"), changed("2025-03-01", aq=9_000)]
    standings = resolve(rows, [NewAq(day("2025-01-01"), 80_000)])
    assert [(site.shipper, site.aq, site.euc) for site in standings[:4]] == [
        ("AAA", 12_000, "01BPD"),
        ("AAA", 80_000, "02BPD"),
        ("BBB", 80_000, "02BPD"),
        ("BBB", 9_000, "01BPD"),
    ]


def test_a_correction_is_fixed_from_its_day_and_outlasts_an_older_snapshot():
    standings = resolve([HOUSE], [NewAq(day("2024-11-01"), 15_000), NewAq(day("2025-02-01"), 80_000, corrected=True)])
    assert [(str(site.start), site.fixed_aq, site.fixed_soq, site.fixed_euc) for site in standings[1:]] == [
        ("2024-11-01", 12_000, 100, "01BPD"),
        ("2025-02-01", 80_000, None, "02BPD"),
    ]
