"""The exchange's clock. It is public."""

from datetime import date, datetime, time, timedelta
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from chxoffice.core import calendar, clock, closures
from chxoffice.rulebook import versions
from chxoffice.ui.api.routes import Route
from matching.engine import wire
from matching.engine.rules import hours
from matching.journal import engine_inputs


class HoursSerializer(serializers.Serializer[Any]):
    now = serializers.DateTimeField()
    date = serializers.DateField()
    is_open = serializers.BooleanField(
        help_text="By the calendar. Each security has its own status."
    )
    next_open = serializers.DateTimeField()
    next_close = serializers.DateTimeField()


def session_on(day: date, days: calendar.TradingCalendar) -> tuple[datetime, datetime]:
    values = versions.parameters(day)
    opens = calendar.at(day, time.fromisoformat(values["open_time"]))
    rules = wire.convert(values, hours.Hours.Parameters)
    return opens, hours.close_of(engine_inputs.day_command(days, day), rules)


class Clock(Route):
    permission_classes = [AllowAny]

    @extend_schema(
        summary="Read the time, and the next opening and close", responses=HoursSerializer
    )
    def get(self, request: Request) -> Response:
        now, days = clock.now(), closures.calendar()
        today = clock.date_of(now)
        first = days.next_trading_day(today - timedelta(days=1))
        sessions = [session_on(day, days) for day in (first, days.next_trading_day(first))]
        fields = {
            "now": now,
            "date": today,
            "is_open": any(opens <= now < closes for opens, closes in sessions),
            "next_open": min(opens for opens, _ in sessions if opens > now),
            "next_close": min(closes for _, closes in sessions if closes > now),
        }
        return Response(HoursSerializer(fields).data)
