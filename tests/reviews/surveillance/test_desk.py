import re
from datetime import date

import pytest

from chxoffice.core.errors import Refused
from chxoffice.runtime import schedule
from chxoffice.site import founding
from chxoffice.ui.backoffice import address
from matching.journal.models import Record
from reviews.surveillance import alerts, scans
from reviews.surveillance.models import Alert, Scan, Trial
from tests.reviews.filings.test_filings import Filing
from tests.reviews.helpers import Case, subjects
from tests.reviews.surveillance.helpers import an_alert, do, layer, scan
from tests.support.tabs import Tab, words

MONDAY = date(2026, 12, 21)


def actions(alert):
    return list(alert.steps.values_list("action", flat=True))


def test_the_close_raises_an_alert_and_no_second_reading_raises_it_again(office):
    layer(office)
    schedule.sweep()
    assert not Alert.objects.exists()
    office.set_clock("2026-12-21 15:31")
    schedule.sweep()
    alert = Alert.objects.get()
    assert (alert.kind, alert.member_id, alert.security_id) == ("layering", "ALFA", "NNN")
    assert (alert.day, alert.rule, alert.times, alert.dollars) == (MONDAY, "MS 2", 3, 180_450)
    assert scan(office).raised == 0
    schedule.sweep()
    assert (Alert.objects.count(), actions(alert)) == (1, ["Alert raised"])
    assert subjects(office, "analyst") == ["1 new alert for 2026-12-21"]
    assert str(alert) in words(office.browser("analyst").get("/admin/").text)


def test_days_missed_while_down_are_all_read(office):
    for day in ("2026-12-21", "2026-12-22"):
        office.set_clock(f"{day} 10:00")
        office.open("NNN")
        layer(office)
    office.set_clock("2026-12-28 10:00")
    schedule.sweep()
    assert sorted(str(alert.day) for alert in Alert.objects.all()) == ["2026-12-21", "2026-12-22"]


def test_today_so_far_grows_and_a_closed_alert_that_goes_on_is_reopened(office):
    alert = an_alert(office)
    assert "Alert closed" in do(office, alert, "close", reasons="A test of its router.")
    scan(office)
    assert Alert.objects.get().status == "closed"
    office.set_clock("2026-12-21 11:00")
    layer(office, times=2, name="b")
    assert scan(office).raised == 1
    alert = Alert.objects.get()
    assert (alert.status, alert.times) == ("open", 5)
    assert actions(alert) == ["Alert raised", "Alert closed", "Alert reopened: it went on"]


def test_an_alert_that_the_whole_day_does_not_bear_out_says_so_once(office):
    for number in range(3):
        office.api("alfa").order(f"s{number}", "sell")
        office.api("alfa").order(f"b{number}")
    scan(office)
    office.api("alfa").order("big", quantity=50_000)
    office.api("bravo").order("big", "sell", 50_000)
    office.set_clock("2026-12-21 16:00")
    schedule.sweep()
    scan(office)
    assert actions(Alert.objects.get(kind="wash_trades")) == ["Alert raised", "Alert not borne out"]


def test_the_list_is_ranked_and_what_is_dealt_with_sinks(office):
    layer(office, times=3)
    layer(office, times=6, name="c", account="charlie", symbol="BBB")
    scan(office)

    def listed(query=""):
        page = office.browser("analyst").get(address(Alert) + query).text
        return re.findall(r"/members/member/(\w+)/", page)

    assert listed() == listed("?since=2026-12-21") == ["CHRL", "ALFA"]
    assert listed("?symbol=nnn&kind=layering") == ["ALFA"]
    do(office, Alert.objects.get(member="CHRL"), "close", reasons="x")
    assert listed() == ["ALFA", "CHRL"]
    exported = office.browser("analyst").get(f"{address(Alert)}?export=csv&status=open")
    assert b"ALFA showed size" in b"".join(exported)


def test_its_page_says_why_and_steps_through_the_book(office):
    alert = an_alert(office)
    page = office.browser("analyst").get(address(alert))
    said, frames = words(page.text), page.context["episode"].frames
    assert "9,000 shares cancelled or moved away, against 300 traded" in said
    assert "ALFA's bids" in said and "ALFA sold" in said
    fill = next(frame for frame in frames if frame.said[0].startswith("BRVO enters"))
    assert fill.said[1] == "100 trade at 20.10, BRVO buys, ALFA sells."
    assert tuple(fill.rows[0][0]) == (20_050_000, 3000, 3000)
    for query in ("0", "99", "x", "9" * 30):
        assert office.browser("analyst").get(f"{address(alert)}?episode={query}").status_code == 200


def test_no_member_learns_of_an_alert_until_staff_write(office):
    layer(office)

    def seen():
        pages = ["/cases/", "/inbox/", "/firm/", "/rules/ms-1/", "/rules/ms-2/", "/search/?q=alert"]
        read = [words(office.browser("alfa").get(page).text) for page in pages]
        return read, [office.api("alfa").get(route) for route in ("notices/", "inquiries/")]

    before = seen()
    scan(office)
    do(office, Alert.objects.get(), "close", reasons="Secret")
    do(office, Alert.objects.get(), "reopen", reasons="Secret")
    assert seen() == before
    do(office, Alert.objects.get(), "ask")
    inquiry = Case.existing(office, "inquiries", "alfa")
    do(office, Alert.objects.get(), "refer", reasons="Secret")
    told = f"{inquiry.page('alfa')} {inquiry.read()} {office.api('alfa').get('notices/')}"
    assert inquiry.status == "closed"
    assert not re.search("secret|alert \\d|layering|refer", told, re.IGNORECASE)
    assert office.api("bravo").get("inquiries/")["results"] == []


def test_an_inquiry_has_a_deadline_takes_a_late_answer_and_further_questions(office):
    alert = an_alert(office)
    assert "Choose a business day after today" in do(office, alert, "ask", due_on="2026-12-25")
    assert "ALFA has been asked" in do(office, alert, "ask", due_on="2026-12-22")
    inquiry = Case.existing(office, "inquiries", "alfa")
    read = inquiry.read()
    assert read["answer_due"] == "2026-12-22T23:59:59-06:00"
    paper = office.api("alfa").call(
        "get", f"{inquiry.route}documents/{read['documents'][0]['id']}/"
    )
    assert b"".join(paper).count(b"\n") == 13
    office.set_clock("2026-12-23 09:00")
    assert inquiry.status == "unanswered"
    assert f"Case {inquiry.id}: the member has not answered" in subjects(office, "analyst")
    inquiry.do("alfa", "answer", answer="A customer's algorithm.")
    assert inquiry.refused("alfa", "answer", answer="Again") == "wrong_stage"
    assert actions(alert)[-1] == "Explanation given late"
    do(office, alert, "ask", questions="Which customer?")
    assert (inquiry.status, inquiry.read()["answer_due"][:10]) == ("asked", "2026-12-31")
    assert alert.inquiries.count() == 1


def test_two_analysts_in_two_tabs(office):
    alert = an_alert(office)
    stale = Tab(office, "analyst", address(alert, "close"))
    do(office, alert, "refer", account="officer", reasons="It is plain.")
    assert "This has changed since you saw it" in stale.send(reasons="Nothing here").text
    assert f"Referred: alert {alert.pk}" in subjects(office, "counsel")
    with pytest.raises(Refused, match="while the alert is referred"):
        alerts.refer(office.user("analyst"), alert, reasons="Again")


def test_a_threshold_is_tried_on_past_days_and_changed_by_a_filing(office):
    layer(office, times=3)
    layer(office, times=2, name="c", account="charlie", symbol="BBB")
    office.set_clock("2026-12-22 09:00")
    schedule.sweep()

    def tried(value):
        said = do(office, Trial, "trial", threshold="layering_times", value=value)
        if not Trial.objects.filter(done_at=None).exists():
            return said
        schedule.sweep()
        return [(row["member"], row["change"]) for row in Trial.objects.latest("pk").rows]

    assert tried(2) == [("ALFA", "kept"), ("CHRL", "gained")]
    assert tried(4) == [("ALFA", "lost")]
    assert "Alert" in words(office.browser("analyst").get(address(Trial.objects.latest("pk"))).text)
    assert "at least 1" in tried(0).lower() or ">= 1" in tried(0)
    assert Alert.objects.count() == 1

    Filing(office, changes={"layering_times": 2}, filed="2026-12-22")
    office.set_clock("2027-01-25 09:00")
    office.open("BBB")
    layer(office, times=2, name="d", account="charlie", symbol="BBB")
    assert (scan(office).raised, scan(office, MONDAY).raised) == (1, 0)


def test_a_day_that_cannot_be_read_fails_alone(office):
    layer(office)
    Record.objects.filter(seq=12).update(seq=10**6)
    assert (scan(office).state, subjects(office, "analyst")[0][-6:]) == ("failed", "failed")
    Record.objects.filter(seq=10**6).update(seq=12)
    assert scan(office).raised == 1


def test_a_scan_needs_a_day_with_orders(office):
    assert "No order came on 2026-12-21" in do(office, Scan, "scan")
    assert "has yet to come" in do(office, Scan, "scan", day="2026-12-22")
    scans.start_waiting()
    assert not Scan.objects.exclude(asked_by=None).exists()


def test_far_off_bands_do_not_flatten_an_episode(office):
    founding.choose(office.user("operator"), edition="today")
    office.set_clock("2026-12-22 09:00")
    office.api("feed").post(
        "batch/", [{"type": "print", "symbol": "NNN", "price": "20.05", "quantity": 100}]
    )
    page = office.browser("analyst").get(address(an_alert(office)))
    assert office.api(None).get("securities/NNN/")["upper_band"]
    assert {label[:2] for _, label in page.context["episode"].chart.levels} == {"20"}


def test_a_repealed_pattern_is_looked_for_only_on_the_days_before(office):
    layer(office)
    Filing(office, changes={}, repeals=["MS 2"])
    office.set_clock("2026-12-22 09:00")
    office.open("NNN")
    layer(office, name="b")
    scan(office), scan(office, MONDAY)
    assert Alert.objects.get().day == MONDAY


def test_the_score_is_explained_with_an_earlier_referral(office):
    do(office, an_alert(office), "refer", reasons="It is plain.")
    office.set_clock("2026-12-22 09:00")
    office.open("NNN")
    layer(office)
    scan(office)
    parts = [list(alerts.score_in_parts(each).values()) for each in Alert.objects.order_by("day")]
    assert parts == [[36, 9], [36, 9, 15]]


def test_the_rulebook_limits_the_time_to_answer(office):
    alert = an_alert(office)
    for day in ("2099-12-28", "2027-01-22"):
        assert "no later than 2027-01-21" in do(office, alert, "ask", due_on=day)
    Filing(office, changes={"longest_inquiry_days": 6})
    office.set_clock("2027-01-25 09:00")
    assert "no later than 2027-02-02" in do(office, alert, "ask", due_on="2027-02-03")
    assert "ALFA has been asked" in do(office, alert, "ask", due_on="2027-02-02")


def test_counsel_is_told_when_a_referred_alert_is_closed_and_of_no_other(office):
    alert = an_alert(office)
    for name in ("close", "reopen", "refer", "close"):
        do(office, alert, name, reasons=f"Why to {name}")
    assert subjects(office, "counsel") == [f"{s}: alert {alert.pk}" for s in ("Closed", "Referred")]
    assert office.api("counsel").get("notices/")["results"][0]["body"].endswith("Why to close")
