"""Every check of the books, for `pawl verify` and for the job that the back office starts."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field

from django.contrib.auth.models import User
from django.db import InterfaceError, OperationalError, transaction

from billing.models.seals import Verification
from billing.rules.verification.seals import Seal, parse_seal
from billing.services.queries.messages import lost_evidence
from billing.services.reconciliation.verifying import reconciliation
from billing.services.runs import verifying
from billing.services.verification import chain, derived, tampering
from common import db
from common.errors import Refusal
from common.models import Job
from common.services import dispatch, jobs
from common.services.jobs import JobKind, Params
from common.text import count_of, some_of
from settlement.services.allocation.verifying import energy_balance

logger = logging.getLogger(__name__)

MOST_NAMED = 200
"""Problems that one check names. It counts the rest."""
BILLS = "Bills made from wrong rows"
KEPT_SEAL = "The chain against the kept seal"


@dataclass
class Finding:
    """What came of one check."""

    name: str
    count: int = 0
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What is not a fault, such as a difference that the next amendment will bill."""
    sites: list[str] = field(default_factory=list)
    """Those that it names as having a wrong derived row."""


Check = Callable[[Finding], Iterable[str]]


def checks(kept: Seal | None = None) -> dict[str, Check]:
    return {
        "Lines against invoices": lambda _: verifying.totals(),
        "Numbering": lambda _: verifying.numbering(),
        "Protection of issued invoices": lambda _: verifying.guarded(),
        "The chain": lambda _: tampering.links(),
        **({KEPT_SEAL: lambda _: tampering.extends(kept)} if kept else {}),
        "Invoices against the chain": lambda _: tampering.invoices(),
        "Lines against their digests": lambda _: tampering.lines(),
        "Payments against the chain": lambda _: tampering.payments(),
        **dict.fromkeys(derived.COMPARISONS, _compared),
        "Issued against recomputed": lambda finding: verifying.recomputed(finding.notes),
        "Energy balance": lambda _: energy_balance(),
        "Reconciliation": lambda finding: reconciliation(finding.notes),
    }


def run_check(name: str, kept: Seal | None = None) -> Finding:
    """It reads one state of the books, and holds up no writer."""
    with db.snapshot():
        return _found(name, checks(kept)[name])


def check_bills(findings: Iterable[Finding]) -> list[Finding]:
    """After the rest, and only if they found wrong derived rows. It holds the lock on facts, for those few sites."""
    sites = sorted({mprn for finding in findings for mprn in finding.sites})
    return [_found(BILLS, lambda _: derived.wrong_bills(sites))] if sites else []


def lost_files() -> list[str]:
    lost = list(lost_evidence())
    return [f"The documents folder lacks {count_of(len(lost), 'file')}: {some_of(lost)}. Restore it too."] * bool(lost)


def _compared(finding: Finding) -> Iterator[str]:
    for chunk in derived.every_site():
        for site, text in derived.COMPARISONS[finding.name](chunk):
            if finding.count < MOST_NAMED:
                finding.sites.append(site)
            yield f"{text} Run `pawl rebuild`."


def _found(name: str, check: Check) -> Finding:
    finding = Finding(name)
    try:
        with transaction.atomic():
            for problem in check(finding):
                finding.count += 1
                if finding.count <= MOST_NAMED:
                    finding.problems.append(problem)
    except (OperationalError, InterfaceError):
        raise
    except Exception as error:  # A row that was spoilt can trip one check, and the others must still be made.
        if not isinstance(error, Refusal):
            logger.debug("The check %r failed", name, exc_info=True)
        finding.count += 1
        finding.problems.append(f"This check could not be finished. {jobs.describe(error)}")
    if more := finding.count - len(finding.problems):
        finding.problems.append(f"And {more:,} more.")
    return finding


@transaction.atomic
def start(kept: Seal | None, user: User) -> Verification:
    """Run the checks in the background. Asking again while the same are under way gives those."""
    kept_seal = str(kept or "")
    under_way = Verification.objects.filter(kept_seal=kept_seal, job__user=user, job__state__in=Job.ACTIVE).first()
    if under_way:
        return under_way
    job = jobs.submit(VERIFY, "Check of the books", {"kept_seal": kept_seal}, user=user)
    dispatch.launch(job)
    return Verification.objects.create(job=job, kept_seal=kept_seal)


def _kept(job: Job) -> Seal | None:
    return parse_seal(job.params["kept_seal"]) if job.params["kept_seal"] else None


def _plan(job: Job) -> list[Params]:
    Verification.objects.filter(job=job).update(seal=str(chain.current_seal()))
    return [{"step": name} for name in checks(_kept(job))]


def _work(job: Job, shard: Params) -> None:
    shard["finding"] = asdict(run_check(shard["step"], _kept(job)))


def _finish(job: Job) -> None:
    findings = [Finding(**shard.params["finding"]) for shard in job.shards.order_by("number")]
    findings += check_bills(findings)
    findings[-1].notes += lost_files()
    Verification.objects.filter(job=job).update(
        problems=sum(finding.count for finding in findings), findings=list(map(asdict, findings))
    )


# Its finish may make a dry run, and so must not merely share the lock on facts.
VERIFY = jobs.register(JobKind("verify", _work, _plan, _finish, writes_facts=True, only_reads=True))
