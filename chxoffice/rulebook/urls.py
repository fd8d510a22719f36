from django.urls import path
from django.views.generic import TemplateView

from chxoffice.rulebook import filed

page = TemplateView.as_view(
    template_name="rulebook/rules.html", extra_context={"rules": filed.rules().values()}
)
urlpatterns = [path("rules/", page, name="rulebook")]
