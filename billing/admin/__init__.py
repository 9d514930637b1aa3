from billing.admin import (
    accounts,
    documents,
    lists,
    queries,
    ratchets,
    reconciliation,
    runs,
    site_pages,
    tariffs,
    verification,
)
