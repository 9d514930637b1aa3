from billing.resources import payments, reversals, tariffs
from billing.resources.payments import PaymentResource
from billing.resources.tariffs import TariffResource
