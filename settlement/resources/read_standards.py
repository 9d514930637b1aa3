"""The `read-standards` file, and the standards of a new installation."""

from common.intake import Column, Layout, Table, cells
from common.intake.values.measures import Percent
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, load_rows, register
from common.services.storing import given, store
from settlement.models.safeguards import PERCENT_PLACES, ReadStandard
from settlement.rules.safeguards import GROUPS, PUBLISHED

LAYOUT = Layout(
    "read-standards",
    (
        Column("read_group", cells.Choice(dict.fromkeys(GROUPS, ()))),
        Column("target_percent", Percent(PERCENT_PLACES, 0, 100)),
        Column("must_read_months", cells.Whole(1, 120), blank=True, help="Blank: these sites have no must reads."),
        Column("check_read_months", cells.Whole(1, 120)),
        Column("check_warning_days", cells.Whole(0, 365), help="How long before its last day a check read is due."),
    ),
    key=("read_group",),
)


def _apply(table: Table, intake: LoadResult) -> None:
    if table.frame.height:
        store(ReadStandard, given(table), ["read_group"], intake)


READ_STANDARDS = register(FileKind(LAYOUT, ReadStandard, _apply))


class ReadStandardResource(FactResource):
    kind = READ_STANDARDS


def install() -> None:
    if not ReadStandard.objects.exists():
        rows = [{"read_group": name, **standard._asdict()} for name, standard in PUBLISHED.items()]
        load_rows(READ_STANDARDS, rows, source="The standards of UNC 0432")
