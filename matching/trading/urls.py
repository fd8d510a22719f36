from django.urls import path

from matching.trading import views

urlpatterns = [
    path("market/", views.market, name="market"),
    path("market/<path:symbol>/", views.security, name="security"),
    path("orders/", views.orders, name="orders"),
    path("orders/<int:pk>/", views.order, name="order"),
    path("orders/<int:pk>/cancel/", views.cancel, name="cancel-order"),
    path("trades/", views.trades, name="trades"),
    path("trades/<int:pk>/", views.trade, name="trade"),
]
