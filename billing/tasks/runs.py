from billing.services.building import BILLING_RUN

__all__ = ["BILLING_RUN"]
