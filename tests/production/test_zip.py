"""A streamed ZIP can be read from its directory, as most programs do, and from front to back, as Java's does."""

import io
import subprocess
import zipfile
from datetime import date
from itertools import repeat
from pathlib import Path

import pytest

from common import zip_stream
from common.downloads import Document, sheet_document, zip_chunks
from common.export import Sheet
from tests.production.tools import need

DAY = date(2026, 1, 7)
CONTENTS = {"index.csv": b"a,b\n" * 50_000, "AAA/empty.csv": b"", "AAA/last.pdf": bytes(range(256))}


def members():
    for path, content in CONTENTS.items():
        folder, _, name = path.rpartition("/")
        yield folder, Document(name, "", iter([content[:100], b"", content[100:]]))


def read_by_java(path):
    with path.open("rb") as file:
        argv = [need("java"), Path(__file__).with_name("ReadZip.java")]
        done = subprocess.run(argv, stdin=file, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return {name: int(size) for name, size in map(str.split, done.stdout.splitlines())}


def saved(chunks, folder):
    with (path := folder / "saved.zip").open("wb") as file:
        file.writelines(chunks)
    return path


def test_small_members_have_no_zip64_fields_and_keep_their_day_and_mode():
    archive = zipfile.ZipFile(io.BytesIO(b"".join(zip_chunks(members(), DAY))))

    assert {name: archive.read(name) for name in archive.namelist()} == CONTENTS
    assert {(one.extract_version, one.extra, one.date_time, one.external_attr >> 16) for one in archive.infolist()} == {
        (20, b"", (2026, 1, 7, 0, 0, 0), 0o100644)
    }


def test_a_name_outside_ascii_is_kept():
    content = b"".join(zip_stream.chunks([("Nwy Môn/£.csv", [b"1"])], DAY))

    assert zipfile.ZipFile(io.BytesIO(content)).namelist() == ["Nwy Môn/£.csv"]


def test_sizes_and_offsets_past_the_limit_go_in_zip64_fields(monkeypatch):
    monkeypatch.setattr(zip_stream, "ZIP64_FROM", 200)
    archive = zipfile.ZipFile(io.BytesIO(b"".join(zip_chunks(members(), DAY))))

    assert {name: archive.read(name) for name in archive.namelist()} == CONTENTS
    assert [one.extract_version for one in archive.infolist()] == [45] * 3


@pytest.mark.slow
def test_an_archive_holds_more_than_65535_members():
    content = b"".join(zip_stream.chunks(((str(number), []) for number in range(65_537)), DAY))

    assert zipfile.ZipFile(io.BytesIO(content)).namelist()[-2:] == ["65535", "65536"]


@pytest.mark.slow
def test_java_reads_every_member_and_the_workbook_among_them(tmp_path):
    workbook = sheet_document(Sheet("lines", ("mprn", "kwh"), [("7100000008", 1)]), "xlsx")

    sizes = read_by_java(saved(zip_chunks([("AAA", workbook), *members()], DAY), tmp_path))

    assert {name: sizes[name] for name in CONTENTS} == {name: len(content) for name, content in CONTENTS.items()}
    assert sizes["AAA/lines.xlsx!xl/worksheets/sheet1.xml"] > 0


@pytest.mark.slow
def test_java_and_python_read_on_past_a_member_of_over_4_gib(tmp_path):
    large = Document("large.csv", "", repeat(bytes(2**20), 4097))
    path = saved(zip_chunks([("", large), *members()], DAY), tmp_path)
    sizes = {"large.csv": 4097 * 2**20} | {name: len(content) for name, content in CONTENTS.items()}

    assert read_by_java(path) == sizes
    with zipfile.ZipFile(path) as archive:
        assert {one.filename: one.file_size for one in archive.infolist()} == sizes
        assert archive.read("AAA/last.pdf") == CONTENTS["AAA/last.pdf"]
