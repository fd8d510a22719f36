from django.urls import path

from matching.gateway.rest import activity, hours, market, orders

urlpatterns = [
    path("orders/", orders.Orders.as_view()),
    path("orders/<path:id>/", orders.OneOrder.as_view()),
    path("crosses/", orders.Crosses.as_view()),
    path("batch/", orders.Batch.as_view()),
    path("trades/", activity.Trades.as_view()),
    path("events/", activity.Events.as_view()),
    path("positions/", activity.Positions.as_view()),
    path("clock/", hours.Clock.as_view()),
    path("securities/", market.Securities.as_view()),
    path("securities/<path:symbol>/book/", market.Book.as_view()),
    path("securities/<path:symbol>/trades/", market.Tape.as_view()),
    path("securities/<path:symbol>/", market.OneSecurity.as_view()),
]
