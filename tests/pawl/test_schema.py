"""A database of each released format, upgraded by `pawl init`."""

import csv
import json
import subprocess
import sys

import pytest

from tests.installation import ROOT, Installation
from tests.pawl.releases import FORMATS, record_of

pytestmark = pytest.mark.slow


def initialised(folder, *format):
    pawl = Installation(folder)
    try:
        argv = [sys.executable, "-m", "tests.pawl.upgrade", *map(str, format)]
        done = subprocess.run(argv, cwd=ROOT, env=pawl.env, capture_output=True, text=True)
    finally:
        pawl.drop()
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def new_schema(tmp_path_factory):
    return initialised(tmp_path_factory.mktemp("new"))["schema"]


@pytest.fixture(scope="module", params=FORMATS, ids="format {}".format)
def format(request):
    return request.param


@pytest.fixture(scope="module")
def upgraded(format, tmp_path_factory):
    return initialised(tmp_path_factory.mktemp("upgraded"), format)


def narrowed(now, then):
    """An answer of the API, without the fields that it has gained since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: narrowed(now[name], then[name]) for name in then if name in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(narrowed, now, then))
    return now


def assert_same(books, recorded):
    for name, then in recorded.items():
        if isinstance(then, dict):
            assert narrowed(books[name], then) == then, name
        else:
            columns = next(csv.reader(then))  # A report may gain others.
            now, then = ([[row[c] for c in columns] for row in csv.DictReader(lines)] for lines in (books[name], then))
            assert then and sorted(now) == sorted(then), name


def test_a_new_database_is_the_same_as_one_that_went_through_every_migration(new_schema, upgraded):
    assert "billing_line" in new_schema[0]
    assert new_schema == upgraded["schema"]


def test_an_upgrade_loses_and_changes_no_row(format, upgraded):
    assert upgraded["rows"] == sum(len(rows) for _, *rows in record_of(format)["tables"].values())
    assert upgraded["lost"] == {}


def test_a_release_upgrades_with_the_same_books_and_bills_on(format, upgraded):
    record = record_of(format)

    assert_same(upgraded["books"], record["books"])
    # Format 2 has a job that was to issue its starter's own draft. That is now left for `bill` to issue.
    now, then = (
        {command: said.replace("already issued", "issued") for command, said in found["commands"].items()}
        for found in (upgraded, record)
    )
    assert now == then
    assert_same(upgraded["later_books"], record["later_books"])


def test_an_upgrade_seals_what_exists_and_only_once(format, upgraded):
    tables = record_of(format)["tables"]
    columns, *invoices = tables["billing_invoice"]
    issued = [row for row in invoices if row[columns.index("sequence")]]

    assert upgraded["sealed"] == len(issued) + len(tables.get("billing_payment", [[]])[1:])
    assert upgraded["after_tampering"][0].startswith("PAWL-000001 is not in the chain")
