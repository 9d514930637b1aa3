"""Capacity revisions: requests, referrals and site works."""

from ratchets.admin.revisions import forms, labels, quotations, referrals, revisions, timeline
