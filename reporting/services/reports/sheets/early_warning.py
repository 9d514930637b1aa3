"""The early warning as a report."""

from collections import Counter
from decimal import Decimal

from common.money import pounds
from common.text import show_day, show_period
from reporting.services.adviser.dm_sites import ADVICE_URL
from reporting.services.adviser.early_warning import NearSite, WarningLevels, near_sites, nearest_first, priced
from reporting.services.reports.reports import STAFF, Report, register
from reporting.services.reports.results import Figure, Plot, Result, Show, Table

ABOUT = "Class 1 and 2 sites that came near their SOQ or cap in the last week, and what one high day would cost."
BAND_PERCENT = 2
COLUMNS = (
    *("mprn", "name", "shipper", "network", "near", "peak_kwh", "peak_day", "soq", "peak_percent", "headroom"),
    *("ratchet_kwh", "ratchet_charge", "treatment", "soq_after", "added_capacity"),
    *("cap", "cap_headroom", "above_cap_kwh", "above_cap_charge"),
)
_IN_FILES_ONLY = (
    *("network", "peak_kwh", "peak_day", "peak_percent", "ratchet_kwh"),
    *("soq_after", "added_capacity", "cap", "above_cap_kwh"),
)


def early_warning(watch: WarningLevels, shipper: str | None = None, network: str | None = None) -> Result:
    sites = nearest_first(near_sites(watch, shipper, network))
    bands = Counter(min(site.permille, 1_000) // (10 * BAND_PERCENT) * BAND_PERCENT for site in sites)
    starts = range(watch.near // BAND_PERCENT * BAND_PERCENT, 101, BAND_PERCENT) if sites else ()
    nearness = Table(
        "nearness",
        ("peak", "sites"),
        [
            ("100% or more" if start == 100 else f"{start}% to {start + BAND_PERCENT}%", bands[start])
            for start in starts
        ],
        title="How near they came",
        shown={"peak": Show("Peak, as a share of the SOQ")},
        plots=[Plot("Sites by how near they came", "Sites", "peak", ["sites"], x_unit="Share of the SOQ")],
    )
    return Result(
        "early-warning",
        COLUMNS,
        map(_row, priced(sites, watch)),
        title="The nearest first",
        shown={
            "near": Show(tones={"cap": "bad", "SOQ": "warn"}),
            "soq": Show(url=ADVICE_URL),
            "ratchet_charge": Show(f"Cost at SOQ + {watch.over}%", "pounds"),
            "treatment": Show("Charged as"),
            "cap_headroom": Show("To the cap"),
            "above_cap_charge": Show(f"Cost at cap + {watch.over}%", "pounds"),
            **dict.fromkeys(_IN_FILES_ONLY, Show(hidden=True)),
        },
        note=(
            f"Quantities are kWh. The pounds are what a day that far above the SOQ or the cap on "
            f"{show_day(watch.tomorrow)} would add to its shipper’s charges, before VAT. An SOQ leads to the adviser."
        ),
        empty=f"No site had an actual quantity of {watch.near}% of its SOQ or more.",
        scope=f"Peaks of {show_period(watch.recent)}, against the SOQ of {show_day(watch.tomorrow)}",
        figures=[
            Figure(f"At {watch.near}% of the SOQ or more", len(sites)),
            Figure("With no headroom", bands[100]),
            Figure(f"At {watch.near}% of the cap or more", sum(map(watch.is_near_cap, sites))),
        ],
        summaries=[nearness],
        rows_first=True,
    )


def _row(near: NearSite) -> tuple[object, ...]:
    site, day, above = near.site, near.ratchet, near.above_cap
    return (
        *(site.site_id, site.name, site.shipper_id, site.network_id, "cap" if near.near_cap else "SOQ"),
        *(site.peak, site.peak_day, site.soq, near.percent, near.headroom),
        *(day.kwh, _pounds(day.charge_pence), day.words, day.soq_after, _pounds(day.capacity_pence)),
        *(site.cap, near.cap_headroom, above and above.kwh, above and _pounds(above.charge_pence)),
    )


def _pounds(pence: int | None) -> Decimal | None:
    return None if pence is None else pounds(pence)


register(
    Report(
        "early-warning",
        "Early warning",
        ("shipper", "network"),
        lambda filters: early_warning(WarningLevels(filters.as_of), filters.shipper, filters.network),
        STAFF,
        ABOUT,
    )
)
