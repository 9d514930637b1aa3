"""The screens for queries, and for the waivers and credits that come of them."""

from billing.admin.queries import approvals, display, forms, panels, queue
