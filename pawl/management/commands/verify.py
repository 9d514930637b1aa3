from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from billing.services.queries.messages import lost_evidence
from billing.services.reconciliation.verifying import reconciliation
from billing.services.runs import verifying
from common.errors import Refusal
from common.text import count_of, some_of
from pawl.management.base import PawlCommand
from ratchets.services.replay.derived import out_of_step
from settlement.services.allocation.verifying import energy_balance


def _histories() -> Iterator[str]:
    for mprn in out_of_step():
        yield f"The stored SOQ history or ratchets of {mprn} are not what its facts give. Run `pawl rebuild`."


class Command(PawlCommand):
    help = "Checks the books: lines against invoices, numbering, issued against recomputed, and energy balances."

    def run(self, as_of: date, **options: Any) -> None:
        waiting: list[str] = []
        checks: dict[str, Callable[[], Iterator[str]]] = {
            "Lines against invoices": verifying.totals,
            "Numbering": verifying.numbering,
            "Protection of issued invoices": verifying.guarded,
            "SOQ histories against the facts": _histories,
            "Issued against recomputed": lambda: verifying.recomputed(waiting),
            "Energy balance": energy_balance,
            "Reconciliation": lambda: reconciliation(waiting),
        }
        wrong = 0
        for name, check in checks.items():
            with self.progress(name):
                problems = list(check())
            self.stdout.write(f"{name}: {count_of(len(problems), 'problem') if problems else 'ok'}")
            for problem in problems:
                self.stdout.write(f"  {problem}")
            wrong += len(problems)
        for note in waiting:
            self.stdout.write(note)
        if lost := list(lost_evidence()):
            self.warn(f"The documents folder lacks {count_of(len(lost), 'file')}: {some_of(lost)}. Restore it too.")
        if wrong:
            raise Refusal(f"The books have {count_of(wrong, 'problem')}.")
