import re
import sys
from types import SimpleNamespace

import pytest
from django.core.management import get_commands

from pawl import cli


@pytest.fixture
def pawl(monkeypatch, capsys):
    def pawl(*arguments):
        monkeypatch.setattr(sys, "argv", ["pawl", *arguments])
        monkeypatch.setattr("django.setup", lambda: None)  # The suite has done it.
        cli.main()
        return capsys.readouterr().out

    return pawl


@pytest.mark.parametrize("arguments", [(), ("help",), ("--help",), ("-h",)])
def test_help_gives_each_of_pawls_commands_a_line_and_leaves_out_the_frameworks(pawl, arguments):
    printed = pawl(*arguments)

    ours = [name for name, app in get_commands().items() if app == "pawl"]
    listed = re.findall(r"^  (\S+) +[A-Z].+$", printed, re.MULTILINE)
    assert sorted(listed) == sorted([*ours, "createsuperuser", "changepassword", "check"])
    assert "\nLoad and bill:\n  load " in printed
    assert max(map(len, printed.splitlines())) <= 80


@pytest.mark.parametrize("option", ["--all", "--commands"])
def test_the_frameworks_commands_can_still_be_listed(pawl, option):
    assert set(get_commands()) <= set(pawl("help", option).split())


@pytest.mark.parametrize(("name", "option"), [("bill", "--draft"), ("migrate", "--fake")])
def test_a_command_still_has_its_own_help(pawl, name, option):
    assert option in pawl("help", name)


def test_help_is_written_at_once_since_its_reader_may_leave_after_the_first_lines(monkeypatch):
    writes = []
    monkeypatch.setattr(sys, "argv", ["pawl", "--help"])
    monkeypatch.setattr(sys, "stdout", SimpleNamespace(write=writes.append))

    cli.main()

    assert len(writes) == 1 and writes[0].endswith(".\n")
