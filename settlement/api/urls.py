from django.urls import path

from settlement.api import allocations, aqs, consumption, held, nominations, quantities, reads, safeguards

urlpatterns = [
    path("allocations/", allocations.Allocations.as_view(), name="allocations"),
    path("uig/", allocations.Uig.as_view(), name="uig"),
    path("nomination-runs/", allocations.Forecasts.as_view(), name="nomination-runs"),
    path("aqs/", aqs.Aqs.as_view(), name="aqs"),
    path("aq-rollovers/", aqs.AqRollovers.as_view(), name="aq-rollovers"),
    path("aq-corrections/", aqs.AqCorrections.as_view(), name="aq-corrections"),
    path("aq-corrections/<int:id>/", aqs.AqCorrectionDetail.as_view(), name="aq-correction"),
    path("aq-corrections/<int:id>/withdraw/", aqs.WithdrawAqCorrection.as_view(), name="aq-correction-withdraw"),
    path("supply-points/<str:mprn>/consumption/", consumption.SiteConsumption.as_view(), name="site-consumption"),
    path("nominations/", nominations.Nominations.as_view(), name="nominations"),
    path("supply-points/<str:mprn>/quantities/", quantities.SiteQuantities.as_view(), name="supply-point-quantities"),
    path("quantities/", quantities.Quantities.as_view(), name="quantities"),
    path("jobs/<int:id>/", quantities.OneJob.as_view(), name="job"),
    path("jobs/<int:id>/results/", quantities.JobResults.as_view(), name="job-results"),
    path("reads/", reads.Reads.as_view(), name="reads"),
    path("read-rejections/", reads.Rejections.as_view(), name="read-rejections"),
    path("read-rejections/<int:id>/", reads.Rejection.as_view(), name="read-rejection"),
    path("read-rejections/<int:id>/resubmit/", reads.Resubmit.as_view(), name="read-resubmit"),
    path("held-changes/", held.HeldChanges.as_view(), name="held-changes"),
    path("held-changes/<int:id>/", held.OneHeldChange.as_view(), name="held-change"),
    path("transfer-reads/", reads.TransferReads.as_view(), name="transfer-reads"),
    path("read-performance/", safeguards.ReadPerformance.as_view(), name="read-performance"),
    path("must-reads/", safeguards.MustReads.as_view(), name="must-reads"),
    path("check-reads/", safeguards.CheckReads.as_view(), name="check-reads"),
]
