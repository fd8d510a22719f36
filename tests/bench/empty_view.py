"""The yardstick for durable orders: DRF answering a POST with its own body, with no middleware."""

import django
from django.conf import settings

settings.configure(
    ROOT_URLCONF=__name__,
    ALLOWED_HOSTS=["127.0.0.1"],
    REST_FRAMEWORK={
        "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
        "DEFAULT_AUTHENTICATION_CLASSES": [],
        "UNAUTHENTICATED_USER": None,
    },
)
django.setup()


def build():
    from django.core.wsgi import get_wsgi_application
    from django.urls import re_path
    from rest_framework.response import Response
    from rest_framework.views import APIView

    class Echo(APIView):
        def post(self, request):
            return Response(request.data, status=201)

    return get_wsgi_application(), [re_path("", Echo.as_view())]


application, urlpatterns = build()
