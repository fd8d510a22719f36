from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers

from chxoffice.members.access import user_of
from chxoffice.notices.models import Notice
from chxoffice.ui.api.routes import ListRoute


class NoticeSerializer(serializers.ModelSerializer[Notice]):
    class Meta:
        model = Notice
        fields = ["id", "posted_at", "subject", "body", "link"]


@extend_schema(summary="List your notices, newest first")
class Notices(ListRoute[Notice]):
    queryset = Notice.objects.none()
    serializer_class = NoticeSerializer

    def get_queryset(self) -> QuerySet[Notice]:
        return Notice.to(user_of(self.request))


urlpatterns = [path("notices/", Notices.as_view())]
