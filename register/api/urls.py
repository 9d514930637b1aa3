from django.urls import path

from register.api import history_requests, notices, priority, shipper_changes, supply_points, token

urlpatterns = [
    path("consumption-requests/", history_requests.ConsumptionRequests.as_view(), name="consumption-requests"),
    path("consumption-requests/<int:id>/", history_requests.ConsumptionRequest.as_view(), name="consumption-request"),
    path("notices/", notices.Notices.as_view(), name="notices"),
    path("priority-sites/", priority.PrioritySites.as_view(), name="priority-sites"),
    path("supply-points/<str:mprn>/priority/", priority.SitePriority.as_view(), name="site-priority"),
    path("shipper-changes/", shipper_changes.ShipperChanges.as_view(), name="shipper-changes"),
    path("shipper-changes/<int:id>/", shipper_changes.OneShipperChange.as_view(), name="shipper-change"),
    path("shipper-changes/<int:id>/object/", shipper_changes.Objection.as_view(), name="shipper-change-object"),
    path(
        "shipper-changes/<int:id>/withdraw/",
        shipper_changes.ShipperChangeWithdrawal.as_view(),
        name="shipper-change-withdraw",
    ),
    path("supply-points/", supply_points.SupplyPoints.as_view(), name="supply-points"),
    path("supply-points/<str:mprn>/", supply_points.SupplyPoint.as_view(), name="supply-point"),
    path("me/", token.Me.as_view(), name="me"),
]
