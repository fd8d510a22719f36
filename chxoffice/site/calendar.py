"""The back office's calendar: a month on a page, and an iCalendar file."""

import calendar as months
import re
from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from urllib.parse import urlsplit

import icalendar
from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from chxoffice.core import calendar, clock, closures
from chxoffice.core.roles import STAFF, require
from chxoffice.members.access import user_of
from chxoffice.site import agenda
from chxoffice.ui.forms import known_year

IN_SIGHT = 3  # of a day's deadlines; the rest unfold
LOOKS_BACK = timedelta(days=366)
HEARING_BLOCK = timedelta(hours=1)  # no end is set, and a diary needs one
NOT_TEXT = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]")


class MonthForm(forms.Form):
    month = forms.DateField(
        required=False,
        input_formats=["%Y-%m"],
        validators=[known_year],
        error_messages={"invalid": "Write the month like 2026-12."},
    )


@require_safe
def page(request: HttpRequest) -> HttpResponse:
    require(user := user_of(request), *STAFF)
    form, now = MonthForm(request.GET), clock.now()
    today = clock.date_of(now)
    month = (form.is_valid() and form.cleaned_data["month"]) or today.replace(day=1)
    grid = list(months.Calendar().itermonthdates(month.year, month.month))
    span, open_days = agenda.Days(grid[0], grid[-1]), closures.calendar()
    by_day = defaultdict(list)
    for item in sorted([*agenda.holidays(span), *agenda.records(user, span)], key=_place_in_day):
        by_day[item.day].append(item)

    def cell(day: date) -> dict[str, object]:
        items = by_day[day]
        shown = sum(item.kind != "deadline" for item in items) + IN_SIGHT
        facts = {"date": day, "is_open": open_days.is_trading_day(day)}
        return facts | {"items": items[:shown], "more": items[shown:]}

    neighbours = {"previous": month - timedelta(days=1), "next": month + timedelta(days=31)}
    context = {
        "title": "Calendar",
        "form": form,
        "month": month,
        "now": now,
        "today": today,
        "days": [cell(day) for day in grid],
        "is_empty": not any(items for day, items in by_day.items() if day.month == month.month),
        "kinds": agenda.KINDS,
        **{
            n: d
            for n, d in neighbours.items()
            if calendar.FIRST_YEAR <= d.year < calendar.LAST_YEAR
        },
    }
    return render(request, "calendar/month.html", context, status=400 if form.errors else 200)


def _place_in_day(item: agenda.Item) -> tuple[int, datetime, str]:
    return list(agenda.KINDS).index(item.kind), item.at or calendar.at(item.day), item.key


@require_safe
def download(request: HttpRequest) -> HttpResponse:
    """From a year ago: every record, and the holidays to the end of next year."""
    require(user := user_of(request), *STAFF)
    now, today = clock.now(), clock.today()
    first = today - LOOKS_BACK
    items = [
        *agenda.holidays(agenda.Days(first, date(today.year + 1, 12, 31))),
        *agenda.records(user, agenda.Days(first, date(calendar.LAST_YEAR, 12, 31))),
    ]
    file = icalendar.Calendar()
    file.add("prodid", "-//chxoffice//Back office//EN")
    file.add("version", "2.0")
    for item in sorted(items, key=lambda item: (item.day, _place_in_day(item))):
        file.add_component(_event(item, request.build_absolute_uri(item.link), now))
    headers = {"Content-Disposition": 'attachment; filename="calendar.ics"'}
    return HttpResponse(file.to_ical(), "text/calendar; charset=utf-8", headers=headers)


def _event(item: agenda.Item, url: str, now: datetime) -> icalendar.Event:
    """Times are in UTC, which every reader shows in its own zone."""
    start = item.at.astimezone(UTC) if item.at else item.day
    is_meeting = item.kind == "hearing"
    length = HEARING_BLOCK if is_meeting else None if item.at else timedelta(days=1)
    fields = {
        "uid": f"{item.key}@{urlsplit(settings.SITE_URL).hostname}",
        "sequence": item.version,
        "dtstamp": now.astimezone(UTC),
        "dtstart": start,
        "dtend": length and start + length,
        "summary": item.title,
        "description": "\n".join([*item.details, url]),
        "location": item.place,
        "categories": [agenda.KINDS[item.kind]],
        "transp": "OPAQUE" if is_meeting else "TRANSPARENT",
        "url": url,
    }
    event = icalendar.Event()
    for name, value in fields.items():
        if value:
            event.add(name, NOT_TEXT.sub(" ", value) if isinstance(value, str) else value)
    return event
