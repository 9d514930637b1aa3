from common.periods import DAY
from common.services import jobs
from register.services.access.visibility import ShipperScope
from settlement.services.quantities import submission_jobs
from tests import market
from tests.api.client import Api
from tests.api.walk import OURS, TODAY, Call, example


def more_days(count):
    market.change("2024-01-01", OURS, **{name: market.SITE[name] for name in list(market.SITE)[2:]})
    days = [TODAY - DAY * (100 + number) for number in range(count)]
    market.load("quantities", [{"mprn": OURS, "gas_day": day, "kwh": 1} for day in days])


@example("supply-point-quantities", rival=404, successor=200, grow=more_days)
def site_quantities(mprn):
    return Call(f"supply-points/{mprn}/quantities/")


@example("quantities", rival=200, grow=more_days)
def quantities(mprn):
    return Call("quantities/")


@example("quantities", "POST", rival=404)
def submit(mprn):
    return Call("quantities/", [{"mprn": mprn, "gas_day": "2025-12-14", "kwh": 90_000}])


def finished_job(mprn):
    batch = [f"mprn,gas_day,kwh\n{mprn},2025-12-13,90000\n".encode()]
    terms = {"source": "a test", "user": Api().token.actor, "dry_run": False}
    return jobs.work_through(submission_jobs.start(batch, ShipperScope("AAA", TODAY), **terms)).pk


@example("job", rival=404)
def job(mprn):
    return Call(f"jobs/{finished_job(mprn)}/")


@example("job-results", rival=404)
def job_results(mprn):
    return Call(f"jobs/{finished_job(mprn)}/results/")
