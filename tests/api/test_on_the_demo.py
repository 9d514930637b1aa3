"""The API as it is really served: by curl and by schemathesis."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from urllib.request import Request, urlopen

import pytest

from tests.installation import ROOT

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,"
    "response_schema_conformance,unsupported_method,ignored_auth"
)
EXAMPLES = int(os.environ.get("TEST_FUZZ_EXAMPLES", "0"))
"""Set it, to 50 say, for a long run of every phase."""


def token_of(demo):
    return re.search(r"^  (pawl_\w+)$", demo.printed, re.MULTILINE)[1]


def first(demo, path):
    request = Request(f"{demo.url}/api/v1/{path}", headers={"Authorization": f"Bearer {token_of(demo)}"})
    with urlopen(request) as response:
        return json.load(response)["results"][0]


@pytest.mark.skipif(not (shutil.which("curl") and shutil.which("jq")), reason="The guide needs curl and jq.")
def test_the_guides_own_commands_go_from_a_token_to_an_invoice(demo, tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "api-guide.md").read_text(), re.DOTALL)
    env = {"PATH": os.environ["PATH"], "API": f"{demo.url}/api/v1", "TOKEN": token_of(demo)}
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "".join(blocks)], cwd=tmp_path, env=env, capture_output=True, text=True
    )

    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    invoice = json.loads((tmp_path / "invoices.json").read_text())["results"][0]
    with (tmp_path / "lines.csv").open(encoding="utf-8-sig") as lines:
        assert sum(Decimal(line["amount"]) for line in csv.DictReader(lines)) == Decimal(invoice["net"])
    assert (tmp_path / "invoice.pdf").read_bytes().startswith(b"%PDF-")
    assert (tmp_path / "lines.xlsx").read_bytes().startswith(b"PK")
    (ratchet,) = json.loads((tmp_path / "ratchets.json").read_text())["results"]
    assert (ratchet["gas_day"], ratchet["status"]) == ("2026-04-08", "provisional")
    assert '"total": "3003.80"' in done.stdout
    assert re.search(r'"withdrawn"\n"Query Q-\d+ was withdrawn"\n$', done.stdout)


def test_schemathesis_finds_no_server_error_or_breach_of_the_schema(demo, tmp_path):
    # Made-up names would nearly all be 404s, so each family of routes is given a thing that exists.
    real = {
        "supply-points/": {"path.mprn": first(demo, "supply-points/?product_class=2&held=true")["mprn"]},
        "invoices/": {"path.number": first(demo, "invoices/")["number"]},
        "lines/": {"path.id": first(demo, "lines/?code=SRA")["id"]},
        "ratchets/": {"path.id": first(demo, "ratchets/")["id"]},
        "capacity-revisions/": {"path.reference": first(demo, "capacity-revisions/")["reference"]},
        "queries/": {"path.reference": first(demo, "queries/")["reference"]},
    }
    (tmp_path / "schemathesis.toml").write_text(
        "".join(
            f'[[operations]]\ninclude-path-regex = "^/api/v1/{start}"\n'
            f'parameters = {{ "{name}" = {json.dumps(value)} }}\n'
            for start, named in real.items()
            for name, value in named.items()
        )
    )
    effort = ["--max-examples", str(EXAMPLES)] if EXAMPLES else ["--max-examples", "4", "--phases", "fuzzing"]
    options = ["--seed", "619", "--checks", CHECKS, "--suppress-health-check", "all", "--no-shrink", *effort]
    options += ["--header", f"Authorization: Bearer {token_of(demo)}", "--request-timeout", "120"]
    done = subprocess.run(
        [sys.executable, "-m", "schemathesis.cli", "run", f"{demo.url}/api/schema/?format=json", *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )

    print(done.stdout)
    assert done.returncode == 0, done.stderr
    selected, total = re.search(r"Selected: (\d+)/(\d+)", done.stdout).groups()
    assert selected == total == re.search(r"Tested: (\d+)", done.stdout)[1]
