from django.urls import path

from chxoffice.rulebook import views

urlpatterns = [
    path("rules/", views.rulebook, name="rulebook"),
    path("rules.pdf", views.printed, name="rulebook-pdf"),
    path("rules/<slug:anchor>/", views.rule, name="rule"),
]
