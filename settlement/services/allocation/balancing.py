"""Works and stores one LDZ's day. Allocation and the day-ahead runs differ only in what they are given."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from common.errors import Refusal
from common.periods import Period
from common.text import show_number
from settlement.models.allocations import Allocation, SettledDay
from settlement.models.ldz_days import LdzDay
from settlement.models.nominations import ForecastAllocation, NominationRun
from settlement.models.profiles import UigWeight
from settlement.rules.allocation.allocation import Group, Share, Weights, allocate
from settlement.rules.allocation.demand import demand_factor
from settlement.services.allocation.demand import Demand, profile_name

NOBODY = "a live supply point to share the gas among"
SHARE_FIELDS = ("shipper_id", "dm_kwh", "estimated_kwh", "ndm_kwh", "uig_kwh", "weighted_kwh")


class MissingInputs(Refusal):
    """Its message lists what a day needs and does not have."""


@dataclass(frozen=True)
class DayBalance:
    figures: dict[str, Any]
    """By the fields of `Balance`."""
    shares: list[Share]


class Balancer:
    """The inputs of a period's days, measured or forecast."""

    def __init__(self, period: Period, *, forecast: bool = False) -> None:
        self.forecast = forecast
        self.days = {
            (day.ldz_id, day.gas_day): day for day in LdzDay.objects.filter(gas_day__range=(period.start, period.last))
        }
        self.demand = Demand(period)
        rows = UigWeight.objects.order_by("effective_from")
        self.weights = Weights(list(rows.values_list("effective_from", "product_class", "euc_band", "weight")))

    def with_throughput(self) -> set[tuple[str, date]]:
        return {
            key
            for key, day in self.days.items()
            if (day.forecast_throughput if self.forecast else day.throughput) is not None
        }

    def work(self, ldz: str, gas_day: date, groups: Sequence[Group]) -> DayBalance:
        """Raises `MissingInputs`. An LDZ whose sites are all DM needs no weather and no profile."""
        day = self.days.get((ldz, gas_day)) or LdzDay()
        throughput, cwv = (day.forecast_throughput, day.forecast_cwv) if self.forecast else (day.throughput, day.cwv)
        kind = "forecast " * self.forecast
        eucs = sorted({group.euc for group in groups if not group.is_dm})
        profiles = {euc: profile for euc in eucs if (profile := self.demand.profile(ldz, euc, gas_day))}
        needs = {f"{kind}throughput": throughput, **({f"{kind}CWV": cwv, "SNCWV": day.sncwv} if eucs else {})}
        missing = [name for name, value in needs.items() if value is None]
        missing += [profile_name(euc) for euc in eucs if euc not in profiles]
        shrinkage = day.shrinkage or 0
        if not groups and throughput not in (None, shrinkage):
            missing.append(NOBODY)
        if missing or throughput is None:
            raise MissingInputs(", ".join(missing), code="lacking")

        factors = {euc: demand_factor(*profile, cwv, day.sncwv) for euc, profile in profiles.items()}
        shares = allocate(throughput - shrinkage, self.weights.applied(groups, gas_day), factors)
        figures = {
            "throughput": throughput,
            "shrinkage": shrinkage,
            "cwv": cwv,
            "sncwv": day.sncwv,
            "profiles": {euc: [show_number(value) for value in profile] for euc, profile in profiles.items()},
            **{name: sum(getattr(share, name) for share in shares) for name in ("dm_kwh", "ndm_kwh", "uig_kwh")},
        }
        return DayBalance(figures, shares)


def keep(day: SettledDay | NominationRun, worked: DayBalance, as_of: date) -> None:
    """Store the figures on a day, new or not, unless it has them already. A shipper's row keeps its id."""
    model = Allocation if isinstance(day, SettledDay) else ForecastAllocation
    stored = {row.shipper_id: row for row in day.shares.all()} if day.pk else {}
    rows = {share.shipper: _row(share) for share in worked.shares}
    stale = {code: row for code, row in rows.items() if code not in stored or _differs(stored[code], row)}
    gone = [row.pk for code, row in stored.items() if code not in rows]
    if day.pk and not (stale or gone or _differs(day, worked.figures)):
        return
    vars(day).update(worked.figures, worked_on=as_of)
    day.save()
    if gone:
        model.objects.filter(pk__in=gone).delete()
    for code in stale.keys() & stored.keys():
        model.objects.filter(pk=stored[code].pk).update(**stale.pop(code))
    shares: list[Any] = [model(day_id=day.pk, **row) for row in stale.values()]
    model.objects.bulk_create(shares)


def _row(share: Share) -> dict[str, Any]:
    figures = {name: getattr(share, name.removesuffix("_id")) for name in SHARE_FIELDS}
    return {**figures, "portfolio": [[*group[1:-1], f"{group.weight.normalize():f}"] for group in share.groups]}


def _differs(stored: object, values: dict[str, Any]) -> bool:
    return any(getattr(stored, name) != value for name, value in values.items())
