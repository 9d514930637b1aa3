from django.urls import path

from ratchets.api import class_changes, pricing, revisions

urlpatterns = [
    path("supply-points/<str:mprn>/class-changes/", class_changes.ClassChanges.as_view(), name="class-changes"),
    path("price/", pricing.Price.as_view(), name="price"),
    path("rule-sets/", pricing.RuleSets.as_view(), name="rule-sets"),
    path("capacity-revisions/", revisions.Revisions.as_view(), name="capacity-revisions"),
    path("capacity-revisions/preview/", revisions.Preview.as_view(), name="capacity-revision-preview"),
    path(
        "capacity-revisions/<path:reference>/withdraw/", revisions.Withdraw.as_view(), name="capacity-revision-withdraw"
    ),
    path("capacity-revisions/<path:reference>/accept/", revisions.Accept.as_view(), name="capacity-revision-accept"),
    path("capacity-revisions/<path:reference>/decline/", revisions.Decline.as_view(), name="capacity-revision-decline"),
    path("capacity-revisions/<path:reference>/", revisions.Revision.as_view(), name="capacity-revision"),
]
