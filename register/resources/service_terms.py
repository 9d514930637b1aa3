"""The `service-terms` file, and the terms of a new installation."""

from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, load_rows, register
from common.services.storing import given, store
from register.models.service_terms import ServiceTerm
from register.rules.service_terms import ServiceTerms

LAYOUT = Layout(
    "service-terms",
    (Column("term", cells.Choice(dict.fromkeys(ServiceTerms._fields, ()))), Column("value", cells.Whole(1, 365))),
    key=("term",),
)


def _apply(table: Table, intake: LoadResult) -> None:
    if table.frame.height:
        store(ServiceTerm, given(table), ["term"], intake)


SERVICE_TERMS = register(FileKind(LAYOUT, ServiceTerm, _apply))


class ServiceTermResource(FactResource):
    kind = SERVICE_TERMS


def install() -> None:
    if not ServiceTerm.objects.exists():
        rows: list[dict[str, object]] = [
            {"term": term, "value": value} for term, value in ServiceTerms()._asdict().items()
        ]
        load_rows(SERVICE_TERMS, rows, source="The starting terms of the register's services")
