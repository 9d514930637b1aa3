"""Reconciliation on the Amendment invoice: what should be reconciled, less what was.

`scope` finds the sites to look at, `sites` and `measurement_errors` price them, `outstanding` subtracts the ledger,
and `lines` writes the difference and its opposite entry in `unidentified` gas. `outstanding_bulk` does the work of
`sites` and `outstanding` for the ordinary sites of a large chunk.
"""
