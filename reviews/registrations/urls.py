from django.urls import path

from reviews.registrations import views

urlpatterns = [
    path("market-making/", views.registrations, name="registrations"),
    path("market-making/<int:pk>/", views.registration, name="registration"),
    path("market-making/<int:pk>/<slug:day>/<int:start>-<int:end>/", views.gap, name="quoting-gap"),
]
