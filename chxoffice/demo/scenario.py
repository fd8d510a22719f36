"""Yesterday's trading, and the cases that are waiting when the lively demo opens."""

from datetime import datetime, timedelta
from typing import Any

from chxoffice.core import calendar, clock, closures, sandbox
from chxoffice.demo.seed import START_TIME
from chxoffice.demo.simulator import SQUEEZED, Simulator, dollars, morning
from chxoffice.members.models import User
from chxoffice.site import founding
from matching.journal import runners
from matching.securities.models import Security
from matching.trading import services as trading
from reviews.committees import ballots
from reviews.eligibility import services as eligibility
from reviews.erroneous import requests
from reviews.filings import proposals, steps
from reviews.registrations import services as registrations
from reviews.surveillance import scans

FACTORS = {
    "financial_resources": "Net capital of $4.2 million, well above our requirement.",
    "technical_resources": "An automated quoting system with a standby site.",
    "trading_experience": "Nine years on the floor.",
    "personnel": "Three registered traders and a compliance officer.",
    "disciplinary_history": "None.",
}
TODAY = f"""Orders are gathering for the opening auction, which is half a minute away. Soon after it
{SQUEEZED} runs up to its price band and is paused: watch {{url}}/market/{SQUEEZED}/
"""


def user(name: str) -> User:
    return User.objects.get(username=name)


def play(simulator: Simulator) -> None:
    for name, symbols in (("sima", ["AAA", "NNN"]), ("alfa", ["BBB"])):
        application = _apply(name, *symbols)
        for voter in ("floor1", "floor2", "floor3"):
            ballots.vote(user(voter), application, vote="approve", reasons="It is well equipped.")

    yesterday = closures.calendar().next_trading_day(clock.today())  # when their duty starts
    _move_clock(calendar.at(yesterday, START_TIME))
    simulator.step()

    # ALFA keeps a wide market in BBB, but has no offer over lunch.
    _order("alfa", "bid", "BBB", "buy", 1200)
    _order("alfa", "offer", "BBB", "sell", 1300)
    for minutes in range(0, 380, 20):
        _move_clock(calendar.at(yesterday, START_TIME) + timedelta(minutes=minutes))
        simulator.step()
        if minutes == 160:
            trading.send(user("alfa"), {"type": "cancel", "symbol": "BBB", "id": "offer"})
        if minutes == 220:
            _order("alfa", "offer-2", "BBB", "sell", 1300)
        if minutes in (60, 100, 120, 260):
            _layer(f"{minutes:03}", simulator.middles["GRN"])

    today = closures.calendar().next_trading_day(yesterday)
    has_auctions = founding.chosen() == "today"
    _move_clock(morning(today) if has_auctions else calendar.at(today, START_TIME))
    if has_auctions:  # LKE opens far enough below its close to restrict short sales
        simulator.send("feed", [{"type": "reference", "symbol": SQUEEZED, "tier": 1}])
        simulator.send("feed", [{"type": "reference", "symbol": "LKE", "prior_close": "9.60"}])
    for _ in range(4):
        simulator.step()
    _order("alfa", "bid", "BBB", "buy", 1200)
    _order("alfa", "offer", "BBB", "sell", 1300)
    _open_cases()
    scans.start_waiting()
    scans.run_scans()
    if has_auctions:
        simulator.after_opening = _fat_finger
    else:
        _fat_finger()
    simulator.step()


def _layer(name: str, middle: int) -> None:
    """CHRL offers a few shares of GRN, bids for many until they are sold, and cancels the bids."""
    _order("charlie", f"sell-{name}", "GRN", "sell", middle + 1, quantity=300)
    bids = {f"bid-{name}-{n}": middle + cents for n, cents in enumerate((-2, -2, -1, -1, 0, 0))}
    for id, cents in bids.items():
        _move_clock(clock.now() + timedelta(seconds=1))
        _order("charlie", id, "GRN", "buy", cents, quantity=800)
    _move_clock(clock.now() + timedelta(seconds=2))
    _order("simc", f"lured-{name}", "GRN", "buy", middle + 1, quantity=300, tif="ioc")
    _move_clock(clock.now() + timedelta(seconds=1))
    for id in reversed(bids):
        trading.send(user("charlie"), {"type": "cancel", "symbol": "GRN", "id": id})


def _open_cases() -> None:
    ballots.vote(user("floor2"), _apply("bravo", "AAA", "GRN"), vote="approve")
    reasons = "It trades actively, and would be better served by a specialist."
    eligibility.request_assignment(
        user("bravo"), symbol=Security.objects.get(pk="LKE"), reasons=reasons
    )

    counsel, today = user("counsel"), clock.today()
    steps.adopt_dpm_pilot(counsel, until=today + timedelta(days=365))
    proposals.draft(
        counsel,
        number=f"SR-CHX-{today.year}-01",
        description="A pilot that protects other markets' quotes in Nasdaq securities",
        path="19(b)(3)(A)",
        purpose="To give orders in Nasdaq securities the protection that listed ones have.",
        basis="Section 6(b)(5) of the Act: the change protects investors.",
        changes={"protect_unlisted": True},
        texts={
            "XXA 4(c)(4)": "A protected security trades only within the other markets' quote."
            " Every security is protected while this pilot runs."
        },
        pilot_expires=today + timedelta(days=90),
    )


def _fat_finger() -> None:
    _order("bravo", "far-offer", "NNN", "sell", 2390, quantity=5000)
    sweep = _order("alfa", "fat-finger", "NNN", "buy", 2400, quantity=50_000, tif="ioc")
    if trades := [event["trade"] for event in sweep.events if event["event"] == "trade"]:
        reason = "We meant to buy 500 at 20.04, and typed 50,000 at 24.00."
        requests.request_review(user("alfa"), trade=trades[-1], reason=reason)


def _apply(name: str, *symbols: str) -> Any:
    return registrations.apply(
        user(name), symbols=list(Security.objects.filter(pk__in=symbols)), **FACTORS
    )


def _order(name: str, id: str, symbol: str, side: str, cents: int, **more: Any) -> Any:
    terms = {"id": id, "symbol": symbol, "side": side, "price": dollars(cents), "quantity": 500}
    return trading.send(user(name), {"type": "order", **terms, **more})


def _move_clock(to: datetime) -> None:
    if to > clock.now():
        sandbox.move_clock(user("operator"), to)
        runners.wake_due_writers()
        runners.settle(seconds=10)
