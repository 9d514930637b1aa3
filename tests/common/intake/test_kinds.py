"""Every kind of file, and not a sample layout: each reads as people save it, and none is taken for another."""

from dataclasses import replace
from datetime import date
from itertools import permutations, product

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from common.errors import FileRefused
from common.intake import cells, read_table
from common.intake.formats import delimited
from common.periods import Period
from common.roles import OPERATOR
from common.services.loading import KINDS, load_file
from settlement.models import DailyQuantity
from settlement.models.profiles import Profile
from settlement.models.reads import MeterRead
from tests import market
from tests.common.intake.samples import refused, saved, values, xlsx
from tests.market import MPRN
from tests.screens import inputs, list_url, upload, words

ROWS = f"mprn,gas_day,kwh\n{MPRN},2025-12-20,5\n"


def spellings(column):
    """A value as a clean file has it, and as a continental Excel might save it."""
    cell = column.cell
    if isinstance(cell, cells.Choice):
        return cell.choices[-1], f" {cell.choices[-1].swapcase()} "
    if isinstance(cell, cells.Whole):
        return str(most := min(cell.maximum, 150_000)), f"{most:,}"
    if isinstance(cell, cells.Number):
        number = next(text for text in ("1.25", "0.25", "-0.25") if -1e9 < float(text) <= float(_most(cell)))
        return number, number.replace(".", ",")
    known = {
        cells.Day: ("2025-12-01", "01.12.25"),
        cells.Mprn: ("0012345678", '="0012345678"'),
        cells.YesNo: ("yes", "TRUE"),
        cells.Code: ("EA1", "ea1 "),
        cells.Text: ("Café", " Café"),
    }
    return next(texts for kind, texts in known.items() if isinstance(cell, kind))


def _most(cell):
    return 1 if isinstance(cell, cells.Ratio) else 9 if cell.maximum is None else cell.maximum


@pytest.mark.parametrize("kind", sorted(KINDS))
def test_each_kind_reads_as_people_save_it(tmp_path, monkeypatch, kind):
    layout = KINDS[kind].layout
    names = [column.name for column in layout.columns]
    clean, untidy = zip(*map(spellings, layout.columns), strict=True)
    expected = values(saved(tmp_path, f"{','.join(names)}\n{','.join(clean)}\n"), layout)
    assert None not in expected[0]
    headings = [name.replace("_", " ").title() for name in names]
    lines = ["sep=;", "From our system", "", ";".join([*headings[::-1], "Checked by"]), ";".join([*untidy[::-1], "Jo"])]
    path = saved(tmp_path, "\r\n".join(lines).encode("cp1252"))
    for block in (1_000_000, 3):
        monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", block)
        assert values(path, layout) == expected
    assert read_table(path, layout).warnings == ["The column 'Checked by' was ignored."]


@pytest.mark.django_db
def test_every_form_of_cell_is_stored_alike_from_a_file_and_from_rows():
    """A file is read in blocks and written in bulk; a form or an API call gives rows."""
    market.register()
    dates = ["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%y", "%d %b %Y", "%d %B %Y", "%Y%m%d", "%Y-%m-%d 00:00", None]
    forms = (dates, ["{}", "{}.0", '="{}"', " {} "], ["{}", "{:,}", "{}.0", " {} ", "{:,}.00"])
    rows, expected = [], []
    for n, (day, (dated, mprn, kwh)) in enumerate(
        zip(Period(date(2025, 4, 1), date.max), product(*forms), strict=False)
    ):
        gas_day = day.strftime(dated) if dated else str((day - date(1899, 12, 30)).days)
        flag = ["No", "y", "FALSE", "1", "n", "True"][n % 6]
        rows.append({"MPRN": mprn.format(MPRN), "Gas Day": gas_day, "kWh": kwh.format(9_000 + n), "Estimate": flag})
        expected.append((MPRN, day, 9_000 + n, bool(n % 2)))
    lines = [rows[0], *(row.values() for row in rows)]
    assert market.load("quantities", "\n".join(map(";".join, lines))).load.added == 180
    assert (
        list(DailyQuantity.objects.order_by("gas_day").values_list("site", "gas_day", "kwh", "estimated")) == expected
    )
    assert market.load("quantities", rows).counts() == "0 added, 0 corrected, 180 unchanged"


def test_no_kind_is_taken_for_another(tmp_path):
    taken = set()
    for one, other in permutations(KINDS.values(), 2):
        if other.layout.published:  # The header is judged first, and as for any kind.
            other = replace(other, layout=replace(other.layout, published=None))
        try:
            read_table(saved(tmp_path, ",".join(column.name for column in one.layout.columns)), other.layout)
        except FileRefused:
            continue
        taken.add((one.name, other.name))
    # Every column of the first is one of the second's, so only a name can tell.
    assert taken == {("nominations", "quantities")}


def test_a_refusal_names_the_right_kind(tmp_path):
    path = saved(tmp_path, "mprn,gas_day,kwh,estimated\n")
    assert "These are the columns of quantities; load it as quantities" in refused(path, KINDS["nominations"].layout)


@pytest.mark.django_db
@pytest.mark.parametrize(("kind", "other"), list(permutations(["quantities", "nominations"])))
def test_look_alikes_are_told_by_the_name_of_the_file_or_sheet(tmp_path, kind, other):
    market.register()
    with pytest.raises(FileRefused) as refusal:
        load_file(KINDS[kind], saved(tmp_path, ROWS), source=f"December {other.title()}.csv")
    assert f"load it as {other}, or rename it" in str(refusal.value.faults[0])
    assert load_file(KINDS[kind], saved(tmp_path, ROWS), source=f"{kind} from {other}.csv").load.added == 1
    path = xlsx(tmp_path, {other: [line.split(",") for line in ROWS.split()]})
    assert f"the sheet is called '{other}'" in refused(path, KINDS[kind].layout)


@pytest.mark.django_db
def test_a_quantity_in_the_future_gets_a_warning():
    market.register()
    (warning,) = market.load("quantities", ROWS, as_of=date(2025, 12, 19), dry_run=True).warnings
    assert warning.startswith(f"Dated in the future: 1 quantity ({MPRN})")
    assert market.load("quantities", ROWS, as_of=date(2025, 12, 21)).warnings == []
    assert DailyQuantity.objects.count() == 1


def test_a_preview_does_not_count_rejected_reads_as_added(client_as, settings, tmp_path):
    settings.PAWL_HOME = tmp_path
    said = words(upload(client_as(OPERATOR), MeterRead, f"mprn,read_date,index\n{MPRN},2025-12-01,5\n"))
    assert "0 added, 0 corrected, 0 unchanged, 1 rejected" in said
    assert "To be added" not in said


def test_demand_models_have_a_template_and_a_preview(client_as, settings, tmp_path):
    settings.PAWL_HOME = tmp_path
    operator, kind = client_as(OPERATOR), "?kind=demand-models"
    header = operator.get(list_url(Profile, "import_template") + kind).getvalue().decode("utf-8-sig")
    rows = "".join(f"EA,01BND,{day},10,-1\n" for day in Period(date(2025, 10, 1), date(2026, 10, 1)))
    file = SimpleUploadedFile("models.csv", (header + rows).encode())
    preview = operator.post(list_url(Profile, "import") + kind, {"import_file": file})
    assert "To be added 365" in words(preview)
    assert f'action="{list_url(Profile, "process_import")}{kind}"' in preview.content.decode()
    operator.post(list_url(Profile, "process_import") + kind, inputs(preview))
    assert Profile.objects.count() == 365
