from register.admin import (
    classes,
    notices,
    parties,
    priority,
    sections,
    shipper_changes,
    site_forms,
    site_lists,
    sites,
    tokens,
)
