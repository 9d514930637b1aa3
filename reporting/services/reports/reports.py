"""What a report is: one function from filters to rows, which gives its page, CSV, XLSX and JSON."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from django.db.models import Q

from common.calendar import YEARS, month_of
from common.errors import Refusal
from common.export import Sheet
from common.periods import Period
from common.roles import APPROVER, FINANCE, OPERATOR, Roles
from common.text import show_day
from register.models import Ldz, Network, Shipper, SupplyPoint

STAFF = (OPERATOR, APPROVER, FINANCE)
DRAFT_READERS = (OPERATOR, APPROVER)
SPAN = ("first", "last")
FLAGS = {"first": "from", "last": "to"}
"""What users call the filters whose names Python keeps for itself."""


@dataclass(frozen=True)
class Filters:
    as_of: date
    month: date | None = None
    shipper: str | None = None
    network: str | None = None
    mprn: str | None = None
    code: str | None = None
    type: str | None = None
    invoice: str | None = None
    status: str | None = None
    drafts: bool = False
    ldz: str | None = None
    first: date | None = None
    last: date | None = None
    within: Sequence[str] | None = None
    """No filter, but the only networks that the reader may see. A report that a transporter reads must keep to them."""

    def span(self, usual: Period) -> Period:
        """The month, or else `first` to `last`. An end that is not given is the usual one."""
        if self.month:
            return month_of(self.month)
        first = self.first or min(usual.start, self.last or usual.last)
        return Period.inclusive(first, self.last or max(usual.last, first))

    def in_networks(self, path: str = "network") -> Q:
        allowed = Q() if self.within is None else Q(**{f"{path}__in": self.within})
        return allowed & Q(**self.lookups(network=path))

    def networks_in_words(self) -> str:
        codes = [self.network] if self.network else self.within
        if codes is None:
            return "all networks"
        return f"network{'s' * (len(codes) > 1)} {', '.join(codes)}" if codes else "no network"

    def lookups(self, **paths: str) -> dict[str, Any]:
        """For each filter that is set and named here, its value under the ORM path given."""
        return {path: getattr(self, name) for name, path in paths.items() if getattr(self, name)}


FILTER_NAMES = tuple(field.name for field in fields(Filters) if field.name not in ("as_of", "within"))


@dataclass(frozen=True)
class Report:
    name: str
    title: str
    filters: tuple[str, ...]
    sheet: Callable[[Filters], Sheet]
    """It may give a `Result`, to say how its page is drawn."""
    readers: Roles = (OPERATOR,)
    about: str = ""
    takes_long: Callable[[Filters], bool] = lambda filters: False
    """Whether its page should leave the work to a job. It must answer quickly."""

    def run(self, filters: Filters) -> Sheet:
        self.check(filters)
        return self.sheet(filters)

    def check(self, filters: Filters) -> None:
        """A filter that would be ignored, or that names nothing, is refused rather than answered wrongly."""
        for given in FILTER_NAMES:
            if getattr(filters, given) and given not in self.filters:
                offered = ", ".join(FLAGS.get(name, name) for name in self.filters) or "none"
                raise Refusal(
                    f"The {self.name} report has no {FLAGS.get(given, given)} filter. It has: {offered}.",
                    field=given,
                )
        for name, model in (("shipper", Shipper), ("network", Network), ("ldz", Ldz), ("mprn", SupplyPoint)):
            if (key := getattr(filters, name)) and not model.objects.filter(pk=key).exists():
                raise Refusal(f"There is no {model._meta.verbose_name} {key!r}.", code="unknown", field=name)
        for name in SPAN:
            if (day := getattr(filters, name)) and day.year not in YEARS:
                raise Refusal(f"{show_day(day)} is not between {YEARS[0]} and {YEARS[-1]}.", field=name)
        if filters.month and (filters.first or filters.last):
            raise Refusal("Give a month, or the days from and to, but not both.", field="month")
        if filters.first and filters.last and filters.last < filters.first:
            raise Refusal(f"The span ends before it starts on {show_day(filters.first)}.", field="last")


REPORTS: dict[str, Report] = {}


def register(report: Report) -> Report:
    REPORTS[report.name] = report
    return report
