from django.urls import path

from reporting.api import adviser, early_warnings, invoice_check, performance

urlpatterns = [
    path("supply-points/<str:mprn>/capacity-advice/", adviser.SiteAdvice.as_view(), name="capacity-advice"),
    path("capacity-rankings/", adviser.Rankings.as_view(), name="capacity-rankings"),
    path("capacity-rankings/<int:id>/", adviser.OneRanking.as_view(), name="capacity-ranking"),
    path("capacity-rankings/<int:id>/sites/", adviser.RankedSites.as_view(), name="capacity-ranking-sites"),
    path("early-warnings/", early_warnings.EarlyWarnings.as_view(), name="early-warnings"),
    path("invoice-checks/", invoice_check.InvoiceCheck.as_view(), name="invoice-checks"),
    path("ratchet-performance/", performance.RatchetPerformance.as_view(), name="ratchet-performance"),
]
