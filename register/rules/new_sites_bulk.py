"""The registrations of many new sites. `resolve` is asked once for each kind of row, and the figures are copied."""

from typing import Any

import polars as pl

from common import columns
from register.rules.euc import BAND_ENDS
from register.rules.registration import MONTHLY_READ_ABOVE_AQ, RegisterChange, missing_values, resolve

_GIVEN: dict[str, Any] = {
    **dict.fromkeys(RegisterChange._fields, pl.String),
    **dict.fromkeys(("effective_from", "seasonal_from", "seasonal_to", "notified_on"), pl.Date),
    **dict.fromkeys(("product_class", "aq", "soq", "shq", "pmsoq"), pl.Int64),
    "monthly_read": pl.Boolean,
}
_STAND_INS = {"shipper": "?", "exit_zone": "?", "name": "?", "postcode": "?", "soq": 1, "shq": 1, "pmsoq": 1}
"""For these the rule cares only whether there is a value."""
_DECIDED: dict[str, Any] = {
    **dict.fromkeys(("start", "end", "fixed_on"), pl.Date),
    **dict.fromkeys(("status", "kind", "sector", "euc", "fixed_euc"), pl.String),
    "monthly_read": pl.Boolean,
}
_COPIED = {"booked_soq": "soq", "stated_shq": "shq", "stated_cap": "pmsoq", "fixed_aq": "aq", "fixed_soq": "soq"}
"""Where the rule gives one of these at all, it is the row's own."""


def first_registrations(changes: pl.DataFrame) -> pl.DataFrame:
    """From each `site`'s `RegisterChange` to its `RegistrationPeriod`, as columns. An incomplete row is left out."""
    changes = changes.select(
        "site",
        *(
            (pl.col(name) if name in changes.columns else pl.lit(None)).cast(_GIVEN[name]).alias(name)
            for name in _GIVEN
        ),
    )
    aq_band = columns.band_top(pl.col("aq"), sorted({*BAND_ENDS, MONTHLY_READ_ABOVE_AQ}))
    stand_ins = {"aq": aq_band, **{name: pl.lit(value) for name, value in _STAND_INS.items()}}
    kind = [
        pl.when(pl.col(name).is_not_null()).then(stand_ins[name]) if name in stand_ins else name
        for name in RegisterChange._fields
    ]
    decided = columns.by_distinct(changes, kind, _decide, **_DECIDED, **{f"has_{name}": pl.Boolean for name in _COPIED})
    return decided.drop_nulls("start").select(
        *("site", "shipper", "exit_zone", "product_class", "aq", "seasonal_from", "seasonal_to", *_DECIDED),
        pl.col("name", "postcode").fill_null(""),
        **{name: pl.when(f"has_{name}").then(source) for name, source in _COPIED.items()},
    )


def _decide(*fields: Any) -> tuple[Any, ...] | None:
    changes = [RegisterChange(*fields)]
    if missing_values(changes):
        return None
    (registration,) = resolve(changes)
    return *(getattr(registration, name) for name in _DECIDED), *(
        getattr(registration, name) is not None for name in _COPIED
    )
