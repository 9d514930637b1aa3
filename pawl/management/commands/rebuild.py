from datetime import date
from typing import Any

from common.text import count_of
from pawl.management.base import PawlCommand
from pawl.rebuild import rebuild


class Command(PawlCommand):
    help = "Derives every registration, SOQ history and ratchet again. The next amendment checks every issued month."

    def run(self, as_of: date, **options: Any) -> None:
        with self.progress("Rebuilding") as progress:
            count = rebuild(progress)
        self.stdout.write(f"Rebuilt {count_of(count, 'site')}.")
