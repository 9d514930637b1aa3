from billing.resources import payments, tariffs
