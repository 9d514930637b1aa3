"""Read performance, must reads and check reads."""

from settlement.admin.safeguards import must_reads, performance
