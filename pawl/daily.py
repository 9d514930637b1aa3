"""The day's steps, in the order in which they are done. `common.services.schedule` says what a step must be.

A day's job stores each step's name, and operators see it, so a name never changes. The numbers are there so that an
app from elsewhere can put a step between these, with `common.services.schedule.daily`.
"""

from billing import tasks as billing
from common.services.schedule import Step
from ratchets import tasks as ratchets
from register import tasks as register
from reporting import tasks as reporting
from settlement import tasks as settlement

STEPS = (
    Step("Register changes of shipper", 8, register.register_shipper_changes),
    Step("Estimated reads at a change of shipper", 35, settlement.estimate_transfer_reads),
    Step("Monthly AQ", 38, settlement.calculate_aqs),
    Step("Referrals: windows, premiums, quotations and overdue assessments", 40, ratchets.check_referrals),
    Step("Settle gas days", 40, settlement.settle_gas_days),
    Step("Run day-ahead nominations", 45, settlement.run_nominations),
    Step("Sites above the Class 1 threshold", 45, register.notify_of_class_1_threshold),
    Step("Must reads and check reads", 46, settlement.review_must_and_check_reads),
    Step("Days with no actual", 47, settlement.notify_of_missing_actuals),
    Step("Ratchet notices", 50, billing.notify_of_ratchets),
    Step("Early warnings", 55, reporting.send_early_warnings),
    Step("Ratchet Performance Report", 60, reporting.publish_performance),
    Step("Billing runs", 90, billing.make_runs),
    Step("Remove old stored reports", 95, reporting.remove_old_reports),
)
