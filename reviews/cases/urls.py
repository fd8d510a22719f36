from django.urls import path

from reviews.cases import views

urlpatterns = [
    path("cases/", views.cases, name="cases"),
    path("cases/new/<slug:route>/<slug:name>/", views.begin, name="new-case"),
    path("cases/<int:pk>/", views.case, name="case"),
    path("cases/<int:pk>/do/<slug:name>/", views.act, name="case-do"),
    path("cases/<int:pk>/decisions/<int:number>/", views.decision, name="decision"),
    path("cases/<int:pk>/papers/<int:number>/", views.paper, name="paper"),
    path("cases/<int:pk>/archive/", views.whole, name="case-archive"),
]
