from django.contrib import admin
from django.urls import path

from reviews.cases import lists, views

urlpatterns = [
    path("admin/cases/", admin.site.admin_view(lists.queue), name="queue"),
    path("cases/", views.cases, name="cases"),
    path("cases/new/<slug:route>/<slug:name>/", views.begin, name="new-case"),
    path("cases/<int:pk>/", views.case, name="case"),
    path("cases/<int:pk>/do/<slug:name>/", views.act, name="case-do"),
    path("cases/<int:pk>/decisions/<int:number>/", views.decision, name="decision"),
    path("cases/<int:pk>/decisions/<int:number>.pdf", views.letter, name="letter"),
    path("cases/<int:pk>/papers/<int:number>/", views.paper, name="paper"),
    path("cases/<int:pk>/archive/", views.whole, name="case-archive"),
]
