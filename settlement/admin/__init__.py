from settlement.admin import allocation, aq, quantities, reads, reconciliation, safeguards
