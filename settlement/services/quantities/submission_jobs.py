"""A batch of quantities that is too large to wait for. Its file, and then its results, are kept in the data folder."""

import json
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, astuple
from datetime import date
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from common import export, files
from common.errors import FileRefused, NotFound, Refusal
from common.models import Job
from common.services import dispatch, jobs
from register.services.access.visibility import ShipperScope
from settlement.services.quantities import arrivals
from settlement.services.quantities.submissions import submit

KEPT_DAYS = arrivals.KEPT_DAYS
FAULTS_IN_RESULT = 1_000


def start(chunks: Iterable[bytes], sight: ShipperScope, *, source: str, user: User, dry_run: bool) -> Job:
    folder = _folder()
    for old in folder.glob("*"):
        with suppress(FileNotFoundError):  # Another request may be clearing too.
            if old.stat().st_mtime < time.time() - KEPT_DAYS * 24 * 60 * 60:
                old.unlink()
    name = uuid.uuid4().hex
    with files.writing(folder / name, "The batch") as file:
        file.writelines(chunks)
    params = {"file": name, "shipper": sight.shipper, "as_of": str(sight.as_of), "source": source, "dry_run": dry_run}
    params["gas_day"] = str(sight.gas_day)
    job = jobs.submit(SUBMISSION, f"Quantities from {sight.shipper}", params, user=user)
    dispatch.launch(job)
    return job


def jobs_of(sight: ShipperScope) -> QuerySet[Job]:
    return sight.own(Job.objects.filter(kind=SUBMISSION.name), "user__token__shipper")


def results_of(job: Job) -> Path:
    """A CSV file: each row's result, or each fault of a batch that was refused."""
    if job.state != Job.State.DONE:
        raise Refusal(f"This job is {job.state}, so it has no results.", code="illegal_step")
    if not _path(job, ".csv").exists():
        raise Refusal(f"A job's results are kept for {KEPT_DAYS} days.", code="not_found")
    return _path(job, ".csv")


def _work(job: Job, shard: jobs.Params) -> None:
    """A refusal is the job's result and not its failure: retrying would not mend the file."""
    asked = job.params
    if job.created_at < arrivals.oldest_batch_kept():
        raise Refusal(f"This batch was sent over {KEPT_DAYS} days ago, and is no longer kept. It must be sent again.")
    if not _path(job).exists() or job.user is None:
        raise Refusal("The batch is not in this worker's data folder. Workers must share PAWL_HOME with the site.")
    days = asked["as_of"], asked.get("gas_day", asked["as_of"])
    sight = ShipperScope(asked["shipper"], *(date.fromisoformat(day) for day in days))
    terms = {"source": asked["source"], "dry_run": asked["dry_run"], "sent_at": job.created_at}
    try:
        done = submit(_path(job), sight, user=job.user, **terms)
    except (FileRefused, NotFound) as refusal:
        sheet = export.Sheet(
            "faults", ("row", "field", "value", "detail"), (astuple(one)[:4] for one in refusal.faults)
        )
        faults = [asdict(fault) for fault in refusal.faults[:FAULTS_IN_RESULT]]
        outcome: dict[str, Any] = {"refusal": {"code": refusal.code, "detail": str(refusal), "faults": faults}}
    else:
        sheet, outcome = export.Sheet("results", done.rows.columns, done.rows.iter_rows()), {"summary": done.summary()}
    with files.writing(_path(job, ".csv"), "The results") as file:
        export.write(sheet, "csv", file)
    with files.writing(_path(job, ".json"), "The results") as file:
        file.write(json.dumps(outcome).encode())


def _finish(job: Job) -> Any:
    arrivals.forget(job)
    transaction.on_commit(lambda: _path(job).unlink(missing_ok=True))
    return json.loads(_path(job, ".json").read_text())


def _folder() -> Path:
    return Path(settings.PAWL_HOME) / "submissions"


def _path(job: Job, suffix: str = "") -> Path:
    return _folder() / f"{job.params['file']}{suffix}"


SUBMISSION = jobs.register(jobs.JobKind(arrivals.BATCH, _work, finish=_finish, writes_facts=True))
