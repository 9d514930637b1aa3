from reporting.services.reports.sheets import (
    allocations,
    analyses,
    aqs,
    early_warning,
    finance,
    ledger,
    performance,
    reads,
    reconciliations,
    revenue,
    safeguards,
)
