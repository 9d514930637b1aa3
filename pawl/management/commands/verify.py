from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from billing.rules.verification.seals import parse_seal
from billing.services.verification import chain, checks
from common.errors import Refusal
from common.text import count_of
from pawl.management.base import PawlCommand


class Command(PawlCommand):
    help = "Checks the books: invoices and payments against their seal, and all that is derived against the facts."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--seal", help="One that was kept earlier. The books must still extend it.")

    def run(self, as_of: date, **options: Any) -> None:
        kept = None if options.get("seal") is None else parse_seal(options["seal"])
        seal = chain.current_seal()  # First, so that every check covers all that it seals.
        findings = []
        for name in checks.checks(kept):
            with self.progress(name):
                findings.append(checks.run_check(name, kept))
            self._tell(findings[-1])
        for finding in checks.check_bills(findings):
            findings.append(finding)
            self._tell(finding)
        for note in (note for finding in findings for note in finding.notes):
            self.stdout.write(note)
        for warning in checks.lost_files():
            self.warn(warning)
        if wrong := sum(finding.count for finding in findings):
            self.stdout.write(f"Seal, which does not vouch for these books: {seal}")
            raise Refusal(f"The books have {count_of(wrong, 'problem')}.")
        if kept:
            since = count_of(seal.position - kept.position, "entry", "entries")
            self.stdout.write(f"The books extend the kept seal, by {since}.")
        self.stdout.write(f"Seal: {seal}")

    def _tell(self, finding: checks.Finding) -> None:
        self.stdout.write(f"{finding.name}: {count_of(finding.count, 'problem') if finding.count else 'ok'}")
        for problem in finding.problems:
            self.stdout.write(f"  {problem}")
