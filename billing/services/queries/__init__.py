"""Queries, and the corrections, waivers and credits that come of them."""
