"""What a rule's page says that it has decided."""

import re

import pytest

from matching.trading import tallies
from matching.trading.models import Tally
from tests.reviews.helpers import ask_review, trade
from tests.support.tabs import words


def card(office, account, rule, name):
    page = office.browser(account).get(f"/rules/{rule}/").text
    found = re.search(rf'(?s)id="{name}".*?<tbody>(.*?)</tbody>', page)
    return words(found[1]) if found else ""


@pytest.mark.parametrize("partitions", [1, 2])
@pytest.mark.parametrize("stretch", [3, 5000])
def test_counts_by_day_are_the_same_before_and_after_the_sweep(office, monkeypatch, stretch):
    monkeypatch.setattr(tallies, "STRETCH", stretch)
    monkeypatch.setattr(tallies, "STRETCHES", 100)
    trade(office, "a")
    trade(office, "b", symbol="AAA", seller="charlie")
    trade(office, "c", symbol="BBB")
    office.set_clock("2026-12-22 09:00")
    office.open("NNN")
    office.api("alfa").order("own", "sell")
    office.api("alfa").order("self")
    for _ in range(3):
        assert [
            card(office, who, "xxa-4-c-1", "counts") for who in ("officer", "alfa", "charlie")
        ] == [
            *["2026-12-22 1 1 traded 2026-12-21 3 3 traded"] * 2,
            "2026-12-21 1 1 traded",
        ]
        tallies.count()
    assert Tally.objects.exists() == (stretch == 3)
    assert card(office, "officer", "xxa-4-c-1", "outcomes").count("bought") == 4


def test_a_member_sees_only_its_own(office):
    office.api("alfa").order("secret", quantity=150)
    office.api("bravo").order("mine", quantity=250)
    ask_review(office)
    seen = card(office, "bravo", "xxa-2-a", "outcomes")
    assert "BRVO mine NNN Rejected" in seen and "ALFA" not in seen
    assert card(office, "bravo", "xxa-2-a", "counts") == "2026-12-21 2 1 rejected; 1 accepted"
    assert "ALFA secret" in card(office, "officer", "xxa-2-a", "outcomes")
    assert "Written request" in card(office, "alfa", "xxa-7-b-1", "outcomes")
    for account in ("charlie", "floor1", "feed", None):
        for rule in ("xxa-2-a", "xxa-7-b-1"):
            assert not card(office, account, rule, "counts"), account
