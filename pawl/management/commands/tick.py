from datetime import date
from typing import Any

from common.errors import Refusal
from common.models import Job
from common.text import count_of
from pawl.management.base import PawlCommand
from pawl.scheduler import tick


class Command(PawlCommand):
    help = "Does the jobs that are waiting, and the work of each day that is due, and sends the e-mail."

    def handle(self, *args: Any, as_of: date | None = None, **options: Any) -> None:
        # Today's work waits for its hour, but that of a day which was asked for does not.
        super().handle(*args, as_of=as_of, given_day=as_of, **options)

    def run(self, as_of: date, **options: Any) -> None:
        with self.progress("Working") as progress:
            ticked = tick(options["given_day"], progress)
        for job in ticked.jobs:
            self.stdout.write(f"{job}: {job.state}.")
        if ticked.post.sent:
            self.stdout.write(f"{count_of(ticked.post.sent, 'notice')} e-mailed.")
        if ticked.post.error:
            self.warn(f"E-mail failed, and will be tried again: {ticked.post.error}")
        if failed := [f"{job} failed: {job.error}" for job in ticked.jobs if job.state == Job.State.FAILED]:
            raise Refusal("\n".join(failed), code="job_failed")
