from reporting.services.reports.sheets import (
    allocations,
    analyses,
    aqs,
    early_warning,
    finance,
    ledger,
    low_bookings,
    performance,
    reads,
    reconciliations,
    revenue,
    safeguards,
)
