"""Seeded, against the database. Each example is rolled back."""

from contextlib import contextmanager
from fractions import Fraction
from itertools import accumulate, pairwise
from math import floor

import pytest
from django.db import transaction
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from ratchets.models import Ratchet
from settlement.models.reads import MeterRead, QueuedRead
from tests import market
from tests.settlement.reads.site import dec, energies, quantities, read, send, site

pytestmark = pytest.mark.django_db
# Shrinking a failure against the database would take minutes.
FEW = settings(max_examples=12, phases=[Phase.generate])


@contextmanager
def aside():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def books():
    return energies(), quantities(), sorted(Ratchet.objects.not_withdrawn().values_list("gas_day", "soq_after"))


@pytest.mark.slow
@pytest.mark.parametrize("product_class", [2, 4])
def test_the_same_reads_give_the_same_energy_in_any_order(product_class):
    site(product_class, aq=29_000_000, meter={"units": "hcf", "multiplier": None, "correction_factor": None})
    cv = {day: Fraction(390 + day, 10) for day in range(1, 9)}
    market.load("ldz-days", [{"ldz": "EA", "gas_day": dec(day), "cv": f"39.{day}"} for day in cv])

    @FEW
    @given(
        st.lists(st.integers(0, 3_700), min_size=8, max_size=8), st.sets(st.integers(1, 9), min_size=3), st.randoms()
    )
    def check(advances, days, random):
        indexes = dict(enumerate(accumulate(advances, initial=100), start=1))
        expected = {}
        for first, second in pairwise(sorted(days)):
            mean = sum(cv[day] for day in range(first, second)) / (second - first)
            volume = (indexes[second] - indexes[first]) * Fraction("2.83") * Fraction("1.02264")
            expected[second] = floor(volume * mean / Fraction("3.6") + Fraction(1, 2))
        rows = [read(day, indexes[day]) for day in sorted(days)]
        with aside():
            send(*rows)
            together = books()
        random.shuffle(rows)
        with aside():
            assert [send(row) for row in rows] == [["accepted"]] * len(rows)
            assert books() == together
        assert together[0] == expected
        assert sum(kwh[0] if isinstance(kwh, list) else kwh for kwh in together[1].values()) == (
            sum(expected.values()) if product_class == 2 else 0
        )

    check()


@pytest.mark.slow
def test_a_batch_is_judged_as_if_sent_day_by_day_and_sending_it_again_changes_nothing():
    site()
    advances = st.sampled_from([-5_000, 0, 90_000, 120_000, 170_000, 240_000, 500_000])

    @settings(FEW, max_examples=20)
    @given(st.lists(st.tuples(advances, st.booleans()), min_size=3, max_size=6))
    def check(days):
        indexes = accumulate((advance for advance, _ in days), initial=100_000)
        flags = [False, *(flag for _, flag in days)]
        rows = [read(day, index, override=flags[day - 1]) for day, index in enumerate(indexes, start=1)]
        with aside():
            singly = [send(row)[0] for row in rows], books()
        with aside():
            assert (send(*reversed(rows))[::-1], books()) == singly
            counts = MeterRead.objects.count(), QueuedRead.objects.count()
            again = market.load("reads", rows).load
            assert (again.added, again.changed, again.unchanged) == (0, 0, len(rows))
            assert (books(), (MeterRead.objects.count(), QueuedRead.objects.count())) == (singly[1], counts)

    check()
