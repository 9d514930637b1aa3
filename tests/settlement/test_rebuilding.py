import pytest

from common.models import Load
from common.periods import Period
from settlement.models import DailyQuantity
from settlement.models.allocations import AllocationBasis
from settlement.models.reads import MeterRead
from tests.market import command, meter, report
from tests.settlement import ldz
from tests.settlement.reads.site import dec, energies, quantities, read, send, site

pytestmark = pytest.mark.django_db


def books():
    bases = list(AllocationBasis.objects.values_list("site", "start", "end", "aq"))
    return energies(), quantities(), bases, report("ratchets")


def test_rebuild_leaves_sound_books_alone_and_mends_energy_and_bases():
    site()
    send(read(1, 0), read(2, 120_000), read(3, 200_000), read(5, 300_000))
    meter(dec(2), 70_000)
    ldz.settle(Period(dec(1), dec(2)), dec(2))
    sound, loads = books(), Load.objects.count()
    assert sound[1] == {1: 120_000, 2: 70_000, 3: [50_000], 4: [50_000]}
    command("rebuild")
    assert (books(), Load.objects.count()) == (sound, loads)

    MeterRead.objects.exclude(kwh=None).update(kwh=1)
    DailyQuantity.objects.filter(gas_day=dec(1)).update(kwh=1)
    AllocationBasis.objects.update(aq=1)
    command("rebuild")
    assert books() == sound
