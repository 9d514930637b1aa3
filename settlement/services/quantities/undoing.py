"""What follows for daily quantities when a load is undone."""

from itertools import groupby, pairwise
from operator import attrgetter

import polars as pl
from django.db.models import Exists, OuterRef, Q

from common import db
from common.models import Load
from common.services.loading import LoadResult
from common.services.storing import SITES_PER_BATCH
from common.services.undoing.reversals import Undo, count_rows
from common.services.undoing.rows import Reversed
from register.models import SoqPeriod
from register.resources.reversals import require_sites
from register.signals import announce_charges
from settlement.models.quantities import FROM_READS, Basis, DailyQuantity
from settlement.services.quantities.quantities import KEY, store_quantities
from settlement.services.reads import deriving
from settlement.signals import quantities_changed

_VALUES = {"site": pl.String, "gas_day": pl.Date, "kwh": pl.Int64, "estimated": pl.Boolean, "basis": pl.String}


def follow(rows: Reversed, undo: Undo) -> None:
    require_sites(rows, undo)
    day = OuterRef("gas_day")
    exceeded = SoqPeriod.objects.filter(site=OuterRef("site"), start__lte=day, end__gt=day, soq__lt=OuterRef("kwh"))
    # As in a load, a day that is within its SOQ on both sides changes no ratchet.
    announce_charges(rows.earliest("site_id", "gas_day", Exists(exceeded)))
    since = rows.earliest("site_id", "gas_day")
    # What reads gave may be out of date as it comes back, and they may measure a day that is now empty.
    deriving.rederive_sites(rows.earliest("site_id", "gas_day", Q(basis__in=FROM_READS)), deriving.UNDONE)
    deriving.rederive(since, deriving.UNDONE)
    for chunk in db.chunked(since, SITES_PER_BATCH):
        quantities_changed.send(None, since={mprn: since[mprn] for mprn in chunk})


def bring_back_replaced(undo: Undo) -> None:
    """A day that reads no longer measure gets back the figure that they replaced, whichever load's reads did so."""
    derivations = list(Load.objects.filter(pk__gt=undo.load.pk).values_list("pk", flat=True))
    records = DailyQuantity.history.order_by("id", "history_id")
    lost = records.filter(Q(history_type="-") | Q(basis=Basis.SPREAD), load__in=derivations).values("id")
    once_given = records.filter(id__in=lost).exclude(basis__in=FROM_READS).values("id")
    undos = set(Load.objects.filter(kind="quantities").exclude(undoes=None).values_list("pk", flat=True))
    back = []
    for _, group in groupby(records.filter(id__in=once_given).iterator(), attrgetter("id")):
        versions = list(group)
        given, successor = [pair for pair in pairwise(versions) if pair[0].basis not in FROM_READS][-1]
        outranks_spread = given.basis == Basis.LOADED and not given.estimated
        was_withdrawn = given.history_type == "-" or successor.load_id in undos
        if not was_withdrawn and (outranks_spread or versions[-1].history_type == "-"):
            back.append((given.site_id, given.gas_day, given.kwh, given.estimated, given.basis))
    if back:
        frame = pl.DataFrame(back, _VALUES, orient="row").unique(KEY).with_columns(row=0)
        store_quantities(frame, LoadResult(Load(pk=undo.load.pk)))
        undo.notes.append(f"Brought back in place of what reads gave: {count_rows(DailyQuantity, len(back))}.")
