import io
import zipfile

import pytest
from django.core.files.base import ContentFile

from billing.models.queries import Attachment
from billing.rules.queries import evidence
from billing.services.queries import messages, queries
from billing.services.queries.messages import Actor
from tests.billing.queries.cast import RIVAL, SHIPPER, TODAY, raised, refused

PDF = b"%PDF-1.4\n%%EOF"


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(name, "x")
    return buffer.getvalue()


SOUND = {
    "Report.PDF": PDF,
    "dial.png": b"\x89PNG\r\n\x1a\n....",
    "dial.jpeg": b"\xff\xd8\xff\xe0....",
    "windows.csv": "day;£\r\n".encode("cp1252"),
    "unicode.txt": "Zoë\t1".encode("utf-16"),
    "log.xlsx": zipped("xl/workbook.xml"),
    "letter.docx": zipped("word/document.xml"),
}
UNSOUND = {
    "page.html": (b"<html>", "file_type"),
    "pdf": (PDF, "file_type"),
    "page.pdf": (b"<html>", "file_type"),
    "page.txt": (b" <SCRIPT>alert(1)</script>", "file_type"),
    "program.csv": (b"MZ\x90\x00", "file_type"),
    "archive.xlsx": (zipped("run.exe"), "file_type"),
    "macros.xlsx": (zipped("xl/workbook.xml", "xl/vbaProject.bin"), "file_type"),
    "cut.docx": (zipped("word/document.xml")[:40], "file_type"),
    "empty.pdf": (b"", "file_empty"),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_file_that_is_what_its_name_says_is_taken(name):
    assert evidence.media_type(name, SOUND[name]) == evidence.TYPES[name.lower().split(".")[1]][0]


@pytest.mark.parametrize("name", UNSOUND)
def test_any_other_file_is_refused(name):
    assert refused(evidence.media_type, name, UNSOUND[name][0]) == UNSOUND[name][1]


def test_a_name_loses_its_folders_and_hidden_characters_and_keeps_its_ending():
    assert evidence.plain_name("..\\../a\r\nb\u202e.pdf") == "ab.pdf"
    assert evidence.plain_name("x" * 500 + ".pdf") == "x" * 116 + ".pdf"


def test_an_attachment_is_kept_under_a_generated_name_and_only_downloaded(ratchet, settings):
    query = raised(ratchet, files=[ContentFile(PDF, 'Zoë\'s "<script>".pdf')])
    attachment = Attachment.objects.get()
    assert attachment.path.parent == settings.PAWL_HOME / "documents" / "queries"
    assert attachment.path.name.isalnum()

    response = messages.download(query, attachment.pk, SHIPPER)
    with response.file_to_stream:
        assert b"".join(response.streaming_content) == PDF
    assert response["Content-Disposition"] == "attachment; filename*=utf-8''Zo%C3%AB%27s%20%22%3Cscript%3E%22.pdf"
    assert response["X-Content-Type-Options"] == "nosniff"
    assert refused(messages.download, query, attachment.pk, RIVAL) == "not_found"
    attachment.path.unlink()
    assert refused(messages.download, query, attachment.pk, SHIPPER) == "not_found"


def test_size_and_number_are_limited(ratchet, operator):
    query, small = raised(ratchet), ContentFile(PDF, "a.pdf")
    largest = PDF.ljust(evidence.MAX_BYTES)
    too_large = [small, ContentFile(largest + b" ", "b.pdf")]
    assert refused(queries.attach, query, SHIPPER, TODAY, too_large) == "file_too_large"
    assert not Attachment.objects.exists()
    queries.attach(query, SHIPPER, TODAY, [ContentFile(largest, "b.pdf"), *[small] * 19])
    assert refused(queries.attach, query, SHIPPER, TODAY, [small]) == "too_many_files"
    assert queries.attach(query, Actor.of_user(operator), TODAY, [small]).attachments.count() == 1
