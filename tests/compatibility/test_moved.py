"""The table of released paths and names: each row leads to the same object, and Pawl itself uses none of them."""

import ast
import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name
from unittest import mock

import pytest

from common.moved import MOVED
from ratchets.models import Ratchet
from tests.compatibility.interface import APPS, ROOT, modules
from tests.installation import Installation

TODAY = modules()
GONE = {old: new for old, new in MOVED.items() if ":" not in old and old not in TODAY}
NAMES = {old: new for old, new in MOVED.items() if ":" in old}


def test_an_old_path_gives_todays_module_itself():
    assert len(GONE) > 200
    for old, new in GONE.items():
        assert new in TODAY, old
        assert import_module(old) is import_module(new), old
        assert import_module(new).__name__ == import_module(new).__spec__.name == new


def test_no_moved_package_is_left_behind_empty():
    left = [old for old, new in MOVED.items() if old in TODAY and not new.startswith(f"{old}.")]

    assert left == []


def test_an_old_name_gives_todays_object():
    for old, new in NAMES.items():
        assert new.partition(":")[0] in TODAY, old
        if "with_expected" not in old:  # A method that became a function has a test of its own.
            assert resolve_name(old) == resolve_name(new), old


def test_importing_an_old_path_replaces_no_name_in_its_parent():
    """Python sets each imported module as an attribute of the one before its last dot."""
    for old in GONE:
        parent, _, name = old.rpartition(".")
        tree = ast.parse(TODAY[import_module(parent).__name__].read_text())
        bound = {node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
        bound |= {
            one.asname or one.name for node in tree.body if isinstance(node, ast.ImportFrom) for one in node.names
        }
        assert name not in bound or getattr(import_module(parent), name) is import_module(GONE[old]), old


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ImportError):
        from billing.services.runs import never_there  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("settlement.tasks.never_there")


def test_the_old_methods_of_ratchets_give_the_same_queries():
    today = resolve_name("billing.services.ratchets.waivers:with_expected")(Ratchet.objects.not_withdrawn())

    assert str(Ratchet.objects.standing().with_expected().query) == str(today.query)
    assert "is_waived" in Ratchet.objects.with_expected().query.annotations


@pytest.mark.parametrize(
    "statement",
    [
        "from register.rules.standing import Standing",
        "import billing.rules.steady; billing.rules.steady.capacity_lines",
        "from ratchets.rules.replay import replay; assert callable(replay)",
        "from settlement.rules import aq; aq.annualised",
    ],
)
def test_an_old_path_works_as_a_programs_first_import_without_django(statement, tmp_path):
    script = f"{statement}; import sys; assert 'django' not in sys.modules"
    env = Installation(tmp_path, postgresql=False).env

    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("billing.services.runs.begin", "billing.services.runs.runs:begin"),
        ("billing.services.steady.steady_lines", "billing.services.runs.charges_bulk:lines_in_bulk"),
        ("billing.services.accounts.Posted", "billing.services.accounts.accounts:StatementRow"),
        ("billing.services.documents.download", "common.downloads:download"),
    ],
)
def test_a_patch_of_an_old_name_reaches_todays_and_is_undone(old, new):
    real = resolve_name(new)

    with mock.patch(old) as fake:
        with mock.patch(old):
            assert resolve_name(new) is not fake
        assert resolve_name(new) is resolve_name(old) is fake
    assert resolve_name(new) is resolve_name(old) is real

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(old, fake)
        assert resolve_name(new) is resolve_name(old) is fake
    assert resolve_name(new) is resolve_name(old) is real


def test_an_old_path_can_be_run(tmp_path):
    env = Installation(tmp_path, postgresql=False).env

    done = subprocess.run([sys.executable, "-m", "common.intake.unpack"], env=env, capture_output=True, text=True)

    assert "main() missing 4 required" in done.stderr


def old_imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in APPS:
            if node.module in GONE or node.module == "pawl.retired":
                yield node.module
            elif node.module in TODAY:
                for name in (one.name for one in node.names if one.name != "*"):
                    full = f"{node.module}.{name}"
                    if full in GONE or (full not in TODAY and name not in vars(import_module(node.module))):
                        yield full


def test_pawl_itself_imports_nothing_by_an_old_name():
    paths = [*TODAY.values(), *(ROOT / "benchmarks").glob("*.py")]

    assert {str(path): found for path in paths if (found := list(old_imports(path)))} == {}
