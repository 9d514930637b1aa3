"""Makes this kind of job known to every process."""

from settlement.services.submission_jobs import SUBMISSION

__all__ = ["SUBMISSION"]
