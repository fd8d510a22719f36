from django.contrib import admin
from django.urls import URLPattern, URLResolver, include, path, re_path
from drf_spectacular.views import SpectacularSwaggerSplitView

from chxoffice.members.views import change_password
from chxoffice.site import calendar, monitoring, sandbox, today
from chxoffice.site.search import views as search
from chxoffice.ui.api.errors import no_such_route
from chxoffice.ui.api.schema import SchemaView
from matching.analysis.views import episode
from matching.files import views as reports

api: list[URLPattern | URLResolver] = [
    path("ping/", monitoring.Ping.as_view()),
    path("", include("matching.gateway.rest.urls")),
    path("sandbox/clock/", sandbox.Clock.as_view()),
    path("", include("chxoffice.rulebook.api")),
    path("", include("matching.gateway.rest.console")),
    path("", include("matching.controls.api")),
    path("reports/<slug:name>.<slug:kind>", reports.Download.as_view()),
    path("", include("reviews.cases.api")),
    path("", include("reviews.registrations.api")),
    path("", include("chxoffice.notices.api")),
    path("schema/", SchemaView.as_view(), name="schema"),
    path(
        "docs/",
        SpectacularSwaggerSplitView.as_view(url_name="schema", template_name="api_docs.html"),
        name="api-docs",
    ),
    re_path("", no_such_route),
]

handler500 = "chxoffice.ui.pages.server_error"
urlpatterns = [
    path("api/v1/", include(api)),
    path("healthz", monitoring.healthy),
    path("readyz", monitoring.ready),
    path("metrics", monitoring.Metrics.as_view()),
    path("admin/password_change/", change_password),
    path("admin/", admin.site.admin_view(today.page)),
    path("admin/search/", admin.site.admin_view(search.page), name="office-search"),
    path("search/", search.page, name="search"),
    path("", include("chxoffice.members.urls")),
    path("", include("chxoffice.rulebook.urls")),
    path("", include("chxoffice.notices.urls")),
    path("", include("matching.trading.urls")),
    path("", include("matching.console.urls")),
    path("", include("matching.controls.urls")),
    path("", include("matching.gateway.fix.urls")),
    path("episode/<str:token>/", episode, name="episode"),
    path("reports/", reports.page, name="reports"),
    path("", include("reviews.cases.urls")),
    path("", include("reviews.filings.urls")),
    path("", include("reviews.registrations.urls")),
    path("admin/calendar/", admin.site.admin_view(calendar.page), name="calendar"),
    path("admin/calendar.ics", admin.site.admin_view(calendar.download), name="calendar-file"),
    path("admin/", admin.site.urls),  # last: it answers for whatever else is under admin/
]
