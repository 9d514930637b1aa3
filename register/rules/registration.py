"""From a supply point's dated changes to its registration on each day."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from common.calendar import charging_year_start, gas_year
from common.periods import FOREVER, Period
from register.rules.euc import euc_for

DM_CLASSES = (1, 2)
LDZ_KINDS = ("ldz", "unique")
"""The kinds of point that pay LDZ charges, and can ratchet."""
MONTHLY_READ_ABOVE_AQ = 293_000


class RegisterChange(NamedTuple):
    """A row of the register. None keeps the value before."""

    effective_from: date
    shipper: str | None = None
    exit_zone: str | None = None
    product_class: int | None = None
    aq: int | None = None
    soq: int | None = None
    shq: int | None = None
    pmsoq: int | None = None
    name: str | None = None
    postcode: str | None = None
    status: str | None = None
    kind: str | None = None
    sector: str | None = None
    euc: str | None = None
    monthly_read: bool | None = None
    seasonal_from: date | None = None
    seasonal_to: date | None = None
    notified_on: date | None = None
    """Of this row alone: the day on which a shipper gave notice of it, as a move to Class 1 or 2."""


class NewAq(NamedTuple):
    """An AQ that Pawl calculated, or that a correction gave."""

    effective_from: date
    aq: int
    corrected: bool = False


class RegistrationPeriod(NamedTuple):
    """A site's registered details from `start` until the day before `end`. A tuple, since there may be millions."""

    start: date
    end: date
    shipper: str
    exit_zone: str
    product_class: int
    aq: int
    status: str = "live"
    kind: str = "ldz"
    sector: str = "I"
    euc: str = ""
    monthly_read: bool = True
    seasonal_from: date | None = None
    seasonal_to: date | None = None
    name: str = ""
    postcode: str = ""
    # What was stated for a DM site on `start` itself. Revisions and ratchets go on from there.
    booked_soq: int | None = None
    stated_shq: int | None = None
    stated_cap: int | None = None
    # What a Class 3 or 4 site is charged on. With no SOQ, one is derived from the EUC's load factor.
    fixed_aq: int | None = None
    fixed_soq: int | None = None
    fixed_euc: str = ""
    fixed_on: date | None = None
    # Set if `booked_soq` came in a shipper's notice. It is then judged as a revision is, and may lapse.
    notified_on: date | None = None

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def is_dm(self) -> bool:
        return self.product_class in DM_CLASSES

    @property
    def is_live_on_ldz(self) -> bool:
        return self.status == "live" and self.kind in LDZ_KINDS

    @property
    def contract(self) -> Period | None:
        if self.seasonal_from and self.seasonal_to:
            return Period.inclusive(self.seasonal_from, self.seasonal_to)
        return None

    @property
    def paying(self) -> Period:
        """The days of this registration on which the site pays LDZ charges."""
        if not self.is_live_on_ldz:
            return Period(self.start, self.start)
        contract = self.contract
        return self.period if contract is None else self.period & contract

    @property
    def charging_aq(self) -> int:
        return self.aq if self.fixed_aq is None else self.fixed_aq


@dataclass(frozen=True, slots=True)
class MissingValue:
    """Something that a change needs and lacks."""

    day: date
    field: str
    cause: str


def registration_on(standings: Sequence[RegistrationPeriod], day: date) -> RegistrationPeriod | None:
    index = bisect_right(standings, day, key=lambda registration: registration.start)
    return standings[index - 1] if index else None


def snapshot_day(day: date) -> date:
    """The 1 December whose AQ and SOQ are held for charging on this day [unconfirmed]."""
    return date(charging_year_start(day).year - 1, 12, 1)


def load_factor_year(standing: RegistrationPeriod, day: date) -> int:
    """The gas year whose load factor gives the fixed SOQ: the snapshot's, unless the site was fixed since."""
    return gas_year(max(snapshot_day(day), standing.fixed_on or standing.start))


def missing_values(changes: Sequence[RegisterChange]) -> list[MissingValue]:
    """Why these changes, in date order, do not describe a site."""
    found: dict[str, MissingValue] = {}
    for change, held in _accumulate(changes):
        needs = dict.fromkeys(("shipper", "exit_zone", "product_class", "aq"), "A site's first row needs this.")
        if held.get("product_class") in DM_CLASSES:
            needs |= dict.fromkeys(("soq", "shq"), "A Class 1 or 2 site needs an SOQ and an SHQ.")
        if "seasonal_from" in held or "seasonal_to" in held:
            needs |= dict.fromkeys(("seasonal_from", "seasonal_to"), "A seasonal contract needs both of its dates.")
        faults = {field: cause for field, cause in needs.items() if field not in held}
        if held.get("seasonal_from", date.min) > held.get("seasonal_to", date.max):
            faults["seasonal_to"] = "The seasonal contract ends before it starts."
        for field, cause in faults.items():
            found.setdefault(field, MissingValue(change.effective_from, field, cause))
    return list(found.values())


def resolve(changes: Sequence[RegisterChange], aqs: Sequence[NewAq] = ()) -> list[RegistrationPeriod]:
    """The registrations of a site whose changes, in date order, have no gaps."""
    corrections = {new.effective_from for new in aqs if new.corrected}
    changes = list(_with_aqs(changes, aqs)) if aqs else changes
    ends = [change.effective_from for change in changes[1:]] + [FOREVER]
    registrations: list[RegistrationPeriod] = []
    for (change, held), end in zip(_accumulate(changes), ends, strict=False):
        registration = _registration(change, held, end, registrations[-1] if registrations else None)
        if registration.start in corrections and not registration.is_dm:
            # UNC 0432, AQ BRD 8.8: a monthly AQ leaves the fixed SOQ alone, but a correction changes it.
            registration = registration._replace(
                fixed_aq=registration.aq, fixed_soq=change.soq, fixed_euc=registration.euc, fixed_on=registration.start
            )
        registrations.append(registration)
        _refix_each_april(registrations)
    return registrations


def _with_aqs(changes: Sequence[RegisterChange], aqs: Sequence[NewAq]) -> Iterator[RegisterChange]:
    """Pawl's AQ joins any row of its day, and holds until a later row states an AQ that the rows did not have before.

    So a file that repeats its old AQ, or the EUC that went with it, undoes nothing [reading].
    """
    rows = {change.effective_from: change for change in changes}
    new = {one.effective_from: one.aq for one in aqs if one.effective_from >= changes[0].effective_from}
    stated, rolling, sector = None, None, "I"
    for day in sorted({*rows, *new}):
        row = rows.get(day, RegisterChange(day))
        if row.aq not in (None, stated):
            stated, rolling = row.aq, None
        rolling, sector = new.get(day, rolling), row.sector or sector
        yield row if rolling is None else row._replace(aq=rolling, euc=row.euc and euc_for(rolling, sector, row.euc))


def _accumulate(changes: Sequence[RegisterChange]) -> Iterator[tuple[RegisterChange, dict[str, Any]]]:
    held: dict[str, Any] = {}
    for change in changes:
        held = held | {
            field: value for field, value in zip(RegisterChange._fields, change, strict=True) if value is not None
        }
        yield change, held


def _registration(
    change: RegisterChange, held: dict[str, Any], end: date, before: RegistrationPeriod | None
) -> RegistrationPeriod:
    product_class, aq, sector = held["product_class"], held["aq"], held.get("sector", "I")
    euc = change.euc or euc_for(aq, sector, before.euc if before and before.sector == sector else "")
    capacity: dict[str, Any]
    if product_class in DM_CLASSES:
        stays_dm = before is not None and before.is_dm
        capacity = {
            "booked_soq": change.soq if stays_dm else held["soq"],
            "stated_shq": change.shq if stays_dm else held["shq"],
            "stated_cap": change.pmsoq,
            "notified_on": change.notified_on if before and (change.soq or not stays_dm) else None,
        }
    elif before is None or before.is_dm or change.soq is not None:
        capacity = {"fixed_aq": aq, "fixed_soq": held.get("soq"), "fixed_euc": euc, "fixed_on": change.effective_from}
    else:
        capacity = {field: getattr(before, field) for field in ("fixed_aq", "fixed_soq", "fixed_euc", "fixed_on")}
    return RegistrationPeriod(
        start=change.effective_from,
        end=end,
        shipper=held["shipper"],
        exit_zone=held["exit_zone"],
        product_class=product_class,
        aq=aq,
        status=held.get("status", "live"),
        kind=held.get("kind", "ldz"),
        sector=sector,
        euc=euc,
        monthly_read=product_class < 4 or held.get("monthly_read", aq > MONTHLY_READ_ABOVE_AQ),
        seasonal_from=held.get("seasonal_from"),
        seasonal_to=held.get("seasonal_to"),
        name=held.get("name", ""),
        postcode=held.get("postcode", ""),
        **capacity,
    )


def _refix_each_april(registrations: list[RegistrationPeriod]) -> None:
    """Split the last registration at each 1 April on which the AQ or EUC of 1 December becomes the fixed one."""
    if registrations[-1].is_dm or len(registrations) == 1:
        return
    first = charging_year_start(registrations[-1].start)
    # Nothing changes inside a registration, so its values are in the snapshot by the second April after it starts.
    for april in (first.replace(year=first.year + later) for later in range(3)):
        current, december = registrations[-1], snapshot_day(april)
        then = registration_on(registrations, december)
        if april not in current.period or then is None or (current.fixed_on or date.min) > december:
            continue
        if (then.aq, then.euc) != (current.fixed_aq, current.fixed_euc):
            registrations.pop()
            if current.start < april:
                registrations.append(current._replace(end=april))
            registrations.append(current._replace(start=april, fixed_aq=then.aq, fixed_euc=then.euc, fixed_soq=None))
