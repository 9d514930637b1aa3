"""The feed of notices."""

from django.db.models import QuerySet
from rest_framework import serializers

from common.api import filters
from common.api.fields import Details
from common.api.paging import Feed
from register.api.views import ListView, SiteFilter
from register.models import Notice


class NoticeSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    kind = serializers.CharField()
    day = serializers.DateField()
    mprn = serializers.CharField(source="site_id", allow_null=True)
    subject = serializers.CharField()
    body = serializers.CharField()
    data = Details(help_text="The same facts for a program. They depend on the kind.")
    created_at = serializers.DateTimeField()


class NoticeFilters(filters.Filters):
    dated_by = "day"
    mprn = SiteFilter()
    kind = filters.Text()


class Notices(ListView):
    """Follow your notices, oldest first.

    Keep the URL in `resume`, and ask for it later: it gives every notice since, and none twice.
    """

    model = Notice
    serializer_class = NoticeSerializer
    filterset_class = NoticeFilters
    pagination_class = Feed

    def rows(self) -> QuerySet[Notice]:
        return self.shipper_scope.own(Notice.objects.all())
