"""Meters and their reads."""

from settlement.admin.reads import forms, meters, queue, reads
