"""Reads many sites' rows as frames."""

from typing import Any

import polars as pl
from django.db.models import Q, QuerySet

from common import db
from register.models import SupplyPoint


class Batch:
    """Some sites. If they are most of a stretch of the register, reading all of it is quicker than finding each."""

    def __init__(self, mprns: pl.Series) -> None:
        self._sites = mprns.rename("site").to_frame()
        first, last = mprns.min(), mprns.max()
        stretch = SupplyPoint.objects.filter(mprn__range=(first or "", last or ""))
        is_dense = len(mprns) > 0 and not stretch.order_by("mprn")[len(mprns) * 3 // 2 :].exists()
        self.near = Q(site__gte=first, site__lte=last) if is_dense else db.among("site", mprns)
        """These sites, and perhaps others between them."""

    def fetch(self, rows: QuerySet[Any, Any], schema: db.Schema) -> pl.DataFrame:
        return self.own(db.fetch_frame(rows.filter(self.near), schema))

    def own(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.join(self._sites, on="site", how="semi", maintain_order="left")
