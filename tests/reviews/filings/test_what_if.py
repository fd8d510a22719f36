import re
import zlib
from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps

from chxoffice.core import clock
from chxoffice.runtime import schedule
from reviews.cases.models import Deadline
from reviews.filings import replays
from reviews.filings.models import Part, WhatIf
from tests.reviews.filings.test_filings import TODAY, Filing
from tests.reviews.helpers import Case, apply, ask_review, trade
from tests.support.tabs import Tab, words


def a_past_day(office):
    office.api("feed").post(
        "batch/", [{"type": "quote", "symbol": "NNN", "bid": "19", "ask": "20"}]
    )
    office.api("bravo").order("s", "sell", 300, "20.05")
    office.api("alfa").order("=b", "buy", 100, "20.05")
    office.set_clock("2026-12-22 09:00")


def what_if(office, **fields):
    filing = Filing(office, filed=None, **fields)
    assert filing.attempt("counsel", "what-if", days=["2026-12-22"]).status_code == 400
    filing.do("counsel", "what-if", days=[TODAY])
    schedule.sweep()
    return WhatIf.objects.get(filing=filing.id)


def test_what_if(office, tmp_path):
    a_past_day(office)
    journal = office.command("export_journal", TODAY)
    replay = what_if(office)
    assert replay.report["measures"][:3] == [
        ["Trades", "1", "0"],
        ["Volume", "100", "0"],
        ["Fill rate", "50.0%", "0.0%"],
    ]
    assert replay.report["members"] == [["ALFA", 1, "-100"], ["BRVO", 1, "-100"]]
    counsel = office.browser("counsel")
    assert "held fixed" in counsel.get(f"/admin/filings/whatif/{replay.pk}/change/").text
    rows = counsel.get(f"/filings/{replay.filing_id}/what-if/{replay.pk}.csv").text
    assert '"filled, 100 filled at $20.05",XXA 4(c)(1),cancelled trade_through,XXA 4(c)(4)' in rows
    assert "ALFA,'=b" in rows
    assert office.command("export_journal", TODAY) == journal

    (tmp_path / "day.jsonl").write_text(journal)
    options = ["--set", "protect_unlisted=true", "--csv", tmp_path / "fates.csv"]
    assert "fate changed: 2" in office.command("whatif", tmp_path / "day.jsonl", *options)
    assert (tmp_path / "fates.csv").read_bytes() == rows.encode()


def test_with_no_change_there_is_no_difference(office):
    a_past_day(office)
    report = what_if(office, changes={}).report
    assert report["changed"] == 0
    assert all(was == new for _, was, new in report["measures"] + report["endings"])


def test_a_what_if_says_what_it_could_not_try(office):
    a_past_day(office)
    replay = what_if(office, changes={"erroneous_request_minutes": 30}, texts={"XXA 8": "Words"})
    page = office.browser("counsel").get(f"/admin/filings/whatif/{replay.pk}/change/").text
    for fact in ("could not try", "no past case", "text of Rule XXA 8"):
        assert fact in page
    assert "No difference" not in page


def page_of(office, trial, query=""):
    return office.browser("counsel").get(f"/admin/filings/whatif/{trial.pk}/change/{query}").text


def two_days_of_crosses(office):
    """Each day, ALFA crosses 1,000 and 3,000 shares with size."""
    for day in (22, 23):
        cross = {"type": "cross", "kind": "size", "price": "20"}
        sent = [
            cross | {"id": f"x{n}", "quantity": n, "symbol": s}
            for n, s in ((1000, "AAA"), (3000, "NNN"))
        ]
        office.api("alfa").post("batch/", sent)
        office.set_clock(f"2026-12-{day} 09:00")
        office.open("AAA", "NNN")


@pytest.mark.parametrize("partitions", [1, 2])
def test_four_values_side_by_side(office):
    two_days_of_crosses(office)
    filing = Filing(office, filed=None, changes={})
    tab = Tab(
        office,
        "counsel",
        f"/admin/filings/filing/{filing.id}/do/what_if/?parameter=cross_with_size_minimum",
    )
    days = [TODAY, "2026-12-22"]
    assert "the same" in tab.send(days=days, **{"value-2": "25,000"}).text
    tab.send(days=days, **{"value-2": "3,000", "value-3": "1000", "value-4": "5000"})
    schedule.sweep()
    third = WhatIf.objects.order_by("pk")[2]
    page = page_of(office, third)
    for row in (
        "25,000 shares 3,000 shares 1,000 shares 5,000 shares",
        "Volume 0 0 6,000 8,000 0",
        "Orders changed 0 0 2 4 0",
    ):
        assert row in words(page)
    links = re.findall(r'href="(/admin/trading/order/\d+/change/)"', page)
    assert (
        len(set(links)) == 4
        and "did not meet its conditions" in office.browser("counsel").get(links[3]).text
    )


def test_what_cannot_be_asked(office):
    a_past_day(office)
    filing, size = Filing(office, filed=None), {"parameter": "cross_with_size_minimum"}
    for field, body in [
        ("values", size | {"values": [1, 2, 3, 4, 5]}),
        ("values", size | {"values": [0]}),
        ("values", size | {"values": "1"}),
        ("values", size),
        ("parameter", {"values": [1]}),
        ("parameter", {"parameter": "revision", "values": [1]}),
        ("days", {"days": []}),
    ]:
        answer = filing.attempt("counsel", "what-if", **{"days": [TODAY]} | body)
        assert (answer.status_code, list(answer.json())) == (400, [field]), body
    assert not WhatIf.objects.exists()


def test_who_gains_in_shares_and_dollars(office):
    """Without its fill-or-kill order, ALFA misses shares that ended the day 50 cents higher."""
    office.api("bravo").order("s", "sell", 300, "20.00")
    office.api("alfa").order("b", "buy", 300, "20.00", tif="fok")
    office.api("feed").post(
        "batch/", [{"type": "print", "symbol": "NNN", "price": "20.50", "quantity": 100}]
    )
    office.set_clock("2026-12-22 09:00")
    assert what_if(office, changes={"fill_or_kill": False}).report["gains"] == [
        ["BRVO", 1, "0", "-300", "-$6,000.00", "+$150.00"],
        ["ALFA", 1, "-300", "0", "-$6,000.00", "-$150.00"],
    ]


def test_every_changed_order_is_on_a_page(office):
    order = {
        "type": "order",
        "symbol": "NNN",
        "side": "buy",
        "quantity": 100,
        "price": "20",
        "tif": "ioc",
    }
    for day in (22, 23):
        office.api("alfa").post("batch/", [order | {"id": f"{day}-{n}"} for n in range(60)])
        office.set_clock(f"2026-12-{day} 09:00")
        office.open("NNN")
    filing = Filing(office, filed=None, changes={"immediate_or_cancel": False})
    filing.do("counsel", "what-if", days=[TODAY, "2026-12-22"])
    schedule.sweep()
    trial = WhatIf.objects.get()

    def listed():
        return [
            id
            for n in (1, 2, 3)
            for id in re.findall(r'/change/">ALFA (\S+)<', page_of(office, trial, f"?page={n}"))
        ]

    assert listed() == [f"{day}-{n}" for day in (22, 23) for n in range(60)]
    whole, file = (
        listed(),
        office.browser("counsel").get(f"/filings/{filing.id}/what-if/{trial.pk}.csv").content,
    )
    Part.objects.all().delete()  # as an earlier release stored it
    old = {name: part for name, part in trial.report.items() if name not in ("gains", "cases")}
    WhatIf.objects.update(fates=zlib.compress(file), report=old)
    assert listed() == whole and "Shares filled" in page_of(office, trial)


def test_a_part_whose_process_died_is_taken_again(office):
    two_days_of_crosses(office)
    filing = Filing(office, filed=None, changes={"cross_with_size_minimum": 100})
    filing.do("counsel", "what-if", days=[TODAY, "2026-12-22"])
    trial = WhatIf.objects.get()
    replays._work(WhatIf.objects.all())
    slow = Part.objects.first()
    Part.objects.filter(pk=slow.pk).update(attempt=1, heartbeat=clock.real_now())
    replays.run_waiting()
    assert [part.changed for part in Part.objects.all()] == [0, 2] and "Replaying" in page_of(
        office, trial
    )
    Part.objects.update(heartbeat=clock.real_now() - replays.STALE - timedelta(seconds=1))
    schedule.sweep()
    with pytest.raises(replays.Superseded):
        replays._replay(slow)
    assert WhatIf.objects.get().report["changed"] == 4


def late_cases(office, **changes):
    filing = Filing(office, filed=None, changes=changes)
    filing.do("counsel", "what-if")
    schedule.sweep()
    rows = WhatIf.objects.get(filing=filing.id).report["cases"]["rows"]
    return [(case, was.partition(":")[0], would_be[:-13]) for case, _, was, would_be in rows]


def test_which_requests_and_appeals_would_have_been_late(office):
    numbers = [trade(office, id) for id in "ab"]
    application = apply(office)
    application.vote("disapprove", "floor1 floor2 floor3")
    office.set_clock("2026-12-21 09:10")
    review = ask_review(office, numbers[0])
    review.do("officer", "decision", outcome="stands", reasons="x")
    office.set_clock("2026-12-21 09:20")
    office.api("alfa").call("post", "erroneous-reviews/", {"trade": numbers[1], "reason": "x"})
    refused = Case.existing(office, "erroneous-reviews", "alfa")
    office.set_clock("2026-12-21 09:35")
    review.do(
        "secretary",
        "received-appeals",
        member="ALFA",
        reasons="x",
        received_at="2026-12-21T09:30:00",
    )
    office.set_clock("2026-12-23 09:00")
    application.do("alfa", "review", reasons="x")

    assert late_cases(office, erroneous_request_minutes=10, erroneous_appeal_minutes=20) == []
    assert late_cases(office, erroneous_request_minutes=9) == [
        (review.id, "In time", "Late: due by 2026-12-21 09:09:00")
    ]
    assert late_cases(office, erroneous_request_minutes=30) == [
        (refused.id, "Late", "In time: due by 2026-12-21 09:30:00")
    ]
    assert late_cases(office, erroneous_appeal_minutes=19) == [
        (review.id, "In time", "Late: due by 2026-12-21 09:29:00")
    ]
    assert late_cases(office, erroneous_appeal_minutes=1, late_decision_time="09:05") == []
    assert late_cases(office, registration_review_days=1) == [
        (application.id, "In time", "Late: due by 2026-12-22 23:59:59")
    ]

    Deadline.objects.update(used_at=None)  # as an earlier release left them
    import_module("reviews.cases.migrations.0003_deadline_used_at").read_timelines(apps, None)
    assert len(late_cases(office, erroneous_appeal_minutes=19, registration_review_days=1)) == 2


def test_the_repeal_of_a_procedure_names_its_cases(office):
    review = ask_review(office)
    filing = Filing(office, filed=None, changes={}, repeals=["XXA 7(b)(1)"])
    filing.do("counsel", "what-if")
    schedule.sweep()
    page = words(page_of(office, WhatIf.objects.get()))
    assert (
        f"Case {review.id}" in page
        and "Rule XXA 7(b)(1) is repealed" in page
        and "could not try" not in page
    )


def test_which_papers_would_have_been_late(office):
    review = ask_review(office)
    office.set_clock("2026-12-21 09:20")
    review.upload("bravo")
    assert late_cases(office, erroneous_documents_minutes=20) == []
    assert late_cases(office, erroneous_documents_minutes=19) == [
        (review.id, "In time", "Late: due by 2026-12-21 09:19:00")
    ]


def test_two_processes_that_start_together_sum_up_nothing_early(office, monkeypatch):
    two_days_of_crosses(office)
    filing = Filing(office, filed=None, changes={"cross_with_size_minimum": 100})
    filing.do("counsel", "what-if", days=[TODAY])
    trials, looks = WhatIf.objects.all(), replays._between_parts
    stale = iter([trials])  # what the slower one saw
    replays._work(trials)
    monkeypatch.setattr(replays, "_between_parts", lambda rows: next(stale, looks(rows)))
    replays.run_waiting()
    assert WhatIf.objects.get().report["changed"] == 2
