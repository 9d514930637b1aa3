"""Builds a run's drafts as a job: a shard for each range of MPRNs, and then the totals."""

from collections.abc import Iterable
from datetime import date

import polars as pl
from django.conf import settings
from django.db.models import Q

from billing.models import Run
from billing.rules.accounts.terms import cut_off
from billing.services.queries import references
from billing.services.reconciliation import lines as reconciliation
from billing.services.runs import approval, issuing, ledger, revisits
from billing.services.runs.amendment_sources import SOURCES
from billing.services.runs.charges_bulk import lines_in_bulk
from billing.services.verification import blocks
from common import db
from common.models import Job
from common.services.jobs import JobKind, Params, register
from register.models import Registration
from register.services.sites.registrations import Sites, site_ranges, sites_between


def _plan(job: Job) -> list[Params]:
    run = job.run
    shards = [{"first": first, "end": end} for first, end in site_ranges(settings.PAWL_SHARD_SITES)]
    if run.type != Run.Type.AMENDMENT:
        # Opened here, or shards that met the same shipper would wait for each other's transactions.
        ledger.open_invoices(run, Registration.objects.during(run.period).values_list("shipper", "network").distinct())
        return shards
    doubtful = [original.pk for original in run.amends.order_by("month", "pk") if revisits.needs_checking(original)]
    has_work = reconciliation.prepare(run) or doubtful or any(source.is_waiting(run) for source in SOURCES)
    return [{**shard, "runs": doubtful} for shard in shards if has_work]


def _work(job: Job, shard: Params) -> None:
    run, sites = job.run, sites_between(shard["first"], shard["end"])
    if run.type == Run.Type.AMENDMENT:
        reconciliation.bill_sites(run, sites)
        _amend(run, Run.objects.filter(pk__in=shard["runs"]).order_by("month", "pk"), sites)
    else:
        _bill(run, sites)


def _bill(run: Run, sites: Sites) -> None:
    in_bulk, others = lines_in_bulk(run.type, run.month, sites)
    due = ledger.chargeable(run, others)
    lines = pl.concat([ledger.as_frame(due.lines()), in_bulk], how="diagonal")
    written = ledger.write_frame(
        run, run, lines.with_columns(pl.col("reference").fill_null("")).sort("site", maintain_order=True)
    )
    blocks.hash_written(written, run)
    ledger.hold(run, run, due.held)


def _amend(run: Run, originals: Iterable[Run], sites: Sites) -> None:
    # Differences are few, so amending shards take turns rather than risk a deadlock over new drafts.
    db.lock("amending")
    for original in originals:
        for chunk in db.chunked(revisits.sites_to_reprice(original, sites)):
            entries, held = ledger.outstanding(original, Q(site__in=chunk), cut_off(run.month))
            ledger.write(run, original, references.with_queries(original, entries))
            ledger.hold(run, original, held)
    _add_sources(run, sites)


def _add_sources(run: Run, sites: Sites) -> None:
    for source in SOURCES:
        if entries := source.outstanding(run, sites):
            ledger.write(run, None, entries)


def _finish(job: Job) -> None:
    as_of = date.fromisoformat(job.params["as_of"])
    if job.run.type == Run.Type.AMENDMENT:
        # No shard has the lines that belong to no site.
        reconciliation.bill_ldzs(job.run)
        _add_sources(job.run, Q(site=None))
    issuing.complete_draft(job.run, as_of)
    if job.params["issue"] and not approval.needs_a_person(job.run, job.user):
        issuing.issue(job.run, as_of, job.user)


BILLING_RUN = register(JobKind("billing-run", _work, _plan, _finish))
