"""Capacity revisions: requests, referrals and site works."""
