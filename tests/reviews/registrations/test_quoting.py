"""What counts as a two-sided market, and as a breach."""

import pytest

from matching.analysis.quoting import Quoting, Span
from matching.securities import services as securities
from matching.securities.models import Security
from reviews.registrations.models import QuotingDay
from tests.reviews.helpers import Case, register, register_for_today, subjects


def test_the_duty_starts_on_the_day_after_approval(office):
    register(office)
    office.set_clock("2026-12-21 16:00")
    assert not QuotingDay.objects.exists()
    assert "From 2026-12-22" in office.api("alfa").get("notices/")["results"][0]["body"]


@pytest.mark.parametrize(("quoted_seconds", "breach"), [(1, True), (53, True), (54, False)])
def test_short_gaps_add_up(quoted_seconds, breach):
    spans = []
    for start in range(0, 600_000, 60_000):
        middle = start + 1000 * quoted_seconds
        spans += [Span(start, middle, True), Span(middle, start + 60_000, False)]
    assert Quoting(spans).falls_short(60, 90) == breach


def test_a_day_of_short_gaps_is_a_breach(office, alfa):
    registration = register_for_today(office)
    office.set_clock("2026-12-22 09:00:59")
    alfa.post(f"registrations/{registration}/withdraw/")
    office.set_clock("2026-12-22 16:00")
    assert QuotingDay.objects.get().breach


@pytest.mark.parametrize(
    ("offer", "percent"),
    [
        ({"quantity": 1000, "display": 0}, "0.0%"),
        ({"quantity": 99}, "0.0%"),
        ({"quantity": 1000, "display": 100}, "100.0%"),
    ],
)
def test_only_displayed_round_lots_count(office, operator, alfa, offer, percent):
    securities.change_security(operator, Security.objects.get(pk="AAA"), model="matching_system")
    register_for_today(office)
    alfa.order("bid", symbol="AAA")
    alfa.order("offer", "sell", price="9000", symbol="AAA", **offer)
    office.set_clock("2026-12-22 16:00")
    assert QuotingDay.objects.get().record.percent == percent


def test_an_excused_breach_cannot_be_fined_and_a_fined_one_cannot_be_excused(office):
    registration = register_for_today(office)
    office.set_clock("2026-12-23 09:00")
    office.open("AAA")
    office.set_clock("2026-12-23 16:00")
    fined, excused = QuotingDay.objects.order_by("day")
    Case(office, "fines", "officer", breach=fined.pk)

    def excuse(day):
        address = f"/admin/registrations/quotingday/{day.pk}/do/excuse/"
        return office.browser("officer").post(address, {"reasons": "Our line was down"})

    assert "the fine stands" in excuse(fined).text
    assert excuse(excused).status_code == 302
    assert "already excused" in excuse(excused).text
    assert office.api("officer").call("post", "fines/", {"breach": excused.pk}).status_code == 400
    assert f"A breach is excused: {excused}" in subjects(office, "alfa")
    assert "Our line was down" in office.browser("alfa").get(f"/market-making/{registration}/").text
