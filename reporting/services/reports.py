"""What a report is: one function from filters to rows, which gives its CSV, XLSX and JSON."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from common.errors import Refusal
from common.export import Sheet
from register.models import Ldz, Network, Shipper, SupplyPoint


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

    def lookups(self, **paths: str) -> dict[str, Any]:
        """For each filter that is set and named here, its value under the ORM path given."""
        return {path: getattr(self, name) for name, path in paths.items() if getattr(self, name)}


@dataclass(frozen=True)
class Report:
    name: str
    title: str
    filters: tuple[str, ...]
    sheet: Callable[[Filters], Sheet]

    def run(self, filters: Filters) -> Sheet:
        """A filter that would be ignored, or that names nothing, is refused rather than answered wrongly."""
        for field in fields(filters)[1:]:
            if getattr(filters, field.name) and field.name not in self.filters:
                raise Refusal(
                    f"The {self.name} report has no {field.name} filter. It has: {', '.join(self.filters)}.",
                    field=field.name,
                )
        for name, model in (("shipper", Shipper), ("network", Network), ("ldz", Ldz), ("mprn", SupplyPoint)):
            if (key := getattr(filters, name)) and not model.objects.filter(pk=key).exists():
                raise Refusal(f"There is no {model._meta.verbose_name} {key!r}.", code="unknown", field=name)
        return self.sheet(filters)


REPORTS: dict[str, Report] = {}


def register(report: Report) -> Report:
    REPORTS[report.name] = report
    return report
