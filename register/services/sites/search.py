"""Finding sites by their words, or by their registration, without reading the whole register."""

from typing import Any

import polars as pl
from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet

from common import db
from register.models import Registration, SupplyPoint, SupplyPointChange
from register.models.derived import SiteWord
from register.services.sites.registrations import site_ranges, sites_between

READ_WHOLE = 20_000
"""A register up to this size is searched by reading it, which also finds the middle of a word."""
FEW = 2_000
_TEXTS = ("name", "postcode")


def _words(text: pl.Expr) -> pl.Expr:
    return text.str.to_lowercase().str.extract_all(r"[\p{L}\p{N}]+").list.eval(pl.element().str.head(10))


def index_words(changes: pl.DataFrame) -> None:
    """For rows of the register that have just been stored."""
    if texts := [name for name in _TEXTS if name in changes.columns]:
        words = changes.select("site", word=_words(pl.concat_str(texts, separator=" ", ignore_nulls=True)))
        db.insert_frame(SiteWord, words.explode("word").drop_nulls().unique().sort("word", "site"))


def index_all_words() -> None:
    """Of a register that has no words yet. The caller holds the lock on facts."""
    if not SiteWord.objects.exists():
        for first, end in site_ranges(settings.PAWL_SHARD_SITES):
            changes = SupplyPointChange.objects.filter(sites_between(first, end))
            index_words(db.fetch_frame(changes, dict.fromkeys(("site", *_TEXTS), pl.String)))


def with_words(term: str, path: str) -> Q:
    """Rows whose site, at `path`, has had all these words in its name or postcode."""
    words = term.split()[:10]
    found = Registration.objects.filter(*(Q(name__icontains=word) | Q(postcode__icontains=word) for word in words))
    if not SupplyPoint.objects.all()[READ_WHOLE:].exists():
        return Q(**{f"{path}__in": found.values("site")})
    starts = pl.select(_words(pl.lit(" ".join(words)))).item().to_list()
    holders = (SiteWord.objects.filter(word__gte=start, word__lt=f"{start}\U0010ffff") for start in starts[:10])
    rarest = min(
        ((some.order_by("word")[: FEW + 1].count(), place, some) for place, some in enumerate(holders)), default=None
    )
    if rarest is None or rarest[0] > FEW:
        return _one_by_one(found, path)
    found = found.filter(db.among("site", rarest[2].values_list("site", flat=True)))
    return db.among(path, found.values_list("site", flat=True))


def with_registration(found: QuerySet[Registration], path: str, *, indexed: bool) -> Q:
    """Rows whose site has one of these registrations. If an index finds those, and they are few, it leads."""
    if indexed and len(mprns := list(found.order_by("site_id").values_list("site", flat=True)[: FEW + 1])) <= FEW:
        return db.among(path, mprns)
    return _one_by_one(found, path)


def _one_by_one(found: QuerySet[Any], path: str) -> Q:
    """Asking of each row in turn soon fills a page, when many match."""
    return Q(Exists(found.filter(site=OuterRef(path))))
