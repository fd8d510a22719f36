import csv
import io
import re
import zipfile

from django.core import mail
from django.db import connection
from django.test.utils import CaptureQueriesContext

from chxoffice.core.models import AuditEntry
from chxoffice.members.models import User
from chxoffice.notices.models import Notice
from chxoffice.runtime import schedule
from matching.trading.models import Order
from reviews.cases import finding
from reviews.cases.models import Case as CaseRow
from reviews.cases.models import Note
from tests.reviews.erroneous.test_erroneous import disruption, unwind, void_all
from tests.reviews.helpers import apply, ask_review, subjects, trade
from tests.support.tabs import Tab, words

QUEUE = "/admin/cases/"


def listed(office, query="", account="secretary", address=QUEUE):
    page = office.browser(account).get(f"{address}?{query}")
    assert page.status_code == 200
    return [int(number) for number in re.findall(r'data-row="(\d+)"', page.text)]


def join_firm(name, member):
    User.objects.filter(username=name).update(member=member)


def test_the_queue_is_by_urgency_and_narrows(office):
    slow, gone = apply(office), apply(office, "bravo", ["BBB"])
    gone.do("bravo", "withdraw")
    office.set_clock("2026-12-21 10:00")
    number = trade(office)
    urgent = ask_review(office, number)
    urgent.do("secretary", "take")
    for query, found in {
        "": [urgent, slow],
        "status=any": [urgent, slow, gone],
        "status=closed": [gone],
        "status=withdrawn": [gone],
        "status=approved": [],
        "o=-urgency": [slow, urgent],
        "kind=review": [urgent],
        "owner=me": [urgent],
        "owner=none": [slow],
        "member=brvo": [urgent],
        "symbol=aaa": [slow],
        "symbol=NNN": [urgent],
        "since=2026-12-21T10:00": [urgent],
        "until=2026-12-21T09:59": [slow],
        "since=2026-12-21&status=any": [urgent, slow, gone],
        "since=soon": [],
        "owner=x": [],
        "q=wrong+PRICE": [urgent],
        f"q={gone.id}&status=any": [gone],
        f"q={'9' * 40}": [],
    }.items():
        assert listed(office, query) == [case.id for case in found], query
    assert listed(office, account="floor1") == [slow.id]
    assert listed(office, account="officer") == [urgent.id]
    assert listed(office, account="exec1") == []
    assert office.browser("alfa").get(QUEUE).status_code == 302
    own = "/admin/registrations/application/"
    assert listed(office, address=own) == [gone.id, slow.id]
    assert listed(office, "member=BRVO", address=own) == [gone.id]
    assert [case.pk for case in CaseRow.objects.filter(finding.about_trade(number))] == [urgent.id]

    assert 'name="export"' in office.browser("secretary").get(QUEUE).text
    export = office.browser("secretary").get(f"{QUEUE}?kind=review&export=csv").getvalue()
    (row,) = csv.DictReader(io.StringIO(export.decode("utf-8-sig")))
    assert (row["parties"], row["owner"], row["kind"]) == ("ALFA BRVO", "secretary", "Trade review")
    assert office.browser("secretary").get(f"{own}?export=xlsx").getvalue()[:2] == b"PK"


def test_the_queue_makes_a_fixed_number_of_queries(office):
    def count():
        with CaptureQueriesContext(connection) as queries:
            listed(office)
            office.browser("secretary").get(f"{QUEUE}?export=csv").getvalue()
        return len(queries)

    apply(office)
    count()
    before = count()
    ask_review(office).do("officer", "take")
    apply(office, "bravo").do("counsel", "take")
    assert count() == before


def test_a_case_is_taken_assigned_and_released(office):
    case = apply(office)
    desk = f"/admin/registrations/application/{case.id}/do"
    first, second = Tab(office, "secretary", QUEUE), Tab(office, "counsel", QUEUE)
    assert f"You own case {case.id}." in first.press(f"{desk}/take/").text
    assert "secretary owns it" in second.press(f"{desk}/take/").text
    for unfit in ("officer", "alfa", "exec1", "nobody"):
        assert list(case.attempt("secretary", "assign", owner=unfit).json()) == ["owner"]

    old = Tab(office, "secretary", f"{desk}/release/")
    said = Tab(office, "ceo", f"{desk}/assign/").send(owner="counsel").text
    assert f"Assigned case {case.id} to counsel." in said
    assert f"Case {case.id}: ceo has assigned it to you" in subjects(office, "counsel")
    assert "This has changed" in old.send().text
    assert case.read("ceo")["internal"]["owner"] == "counsel"
    assert AuditEntry.objects.filter(action="Owner set").latest("pk").detail == {
        "owner": "secretary → counsel"
    }

    User.objects.filter(username="counsel").update(is_active=False)
    assert listed(office, "owner=none") == [case.id]
    assert case.do("ceo", "take")["internal"]["owner"] == "ceo"
    assert case.do("ceo", "release")["internal"]["owner"] is None


def test_no_member_reaches_a_note_or_the_owner(office):
    join_firm("floor4", "BRVO")
    case = apply(office)
    join_firm("floor5", "ALFA")  # a party, after it was put on the panel
    case.do("counsel", "take")
    desk = f"/admin/registrations/application/{case.id}"
    case.do("secretary", "notes", text="Hush <b>hush</b>")
    case.vote("approve", "floor1 floor2 floor3")
    schedule.sweep()
    assert "Hush &lt;b&gt;" in case.page("secretary")
    assert case.read("ceo")["internal"]["notes"][0]["author"] == "secretary"
    assert listed(office, "q=hush&status=any") == [case.id]

    def archive(account):
        content = office.api(account).call("get", f"{case.route}archive/").getvalue()
        with zipfile.ZipFile(io.BytesIO(content)) as files:
            return str([files.read(name) for name in files.namelist()])

    for account in ("alfa", "floor4", "floor5"):
        browser = office.browser(account)
        read = [case.page(account), str(case.read(account)), archive(account)]
        read += [
            browser.get(f"{QUEUE}?status=any{more}").getvalue().decode()
            for more in ("", "&export=csv")
        ]
        assert not re.search("Hush|counsel|Internal note|Owner", " ".join(read)), account
        for step, fields in {
            "notes": {"text": "x"},
            "take": {},
            "release": {},
            "assign": {},
        }.items():
            assert case.attempt(account, step, **fields).status_code == 403
        assert "counsel" not in browser.post(f"{desk}/do/assign/").text
    assert listed(office, "q=hush&status=any", "floor4") == []
    elsewhere = [*Notice.objects.values(), *AuditEntry.objects.values(), archive("secretary")]
    assert "Hush" not in str([*elsewhere, *(message.body for message in mail.outbox)])
    assert Note.objects.count() == 1


def test_a_case_links_to_what_its_reader_may_see(office):
    number = trade(office)
    review, other = ask_review(office, number), unwind(office, number)
    unannounced = disruption(office)
    ours, theirs = (Order.objects.get(member=member).pk for member in ("ALFA", "BRVO"))
    staffs = review.page("officer")
    for address in (
        *("members/member/BRVO", "securities/security/NNN", f"trading/trade/{number}"),
        *(f"trading/order/{ours}", f"trading/order/{theirs}"),
    ):
        assert f'href="/admin/{address}/change/"' in staffs
    assert f'href="/cases/{unannounced.id}/"' in staffs
    members = review.page("alfa")
    for address in (f"/orders/{ours}/", "/market/NNN/", f"/cases/{other.id}/"):
        assert f'href="{address}"' in members
    for address in ("/admin/", f"/orders/{theirs}/", f"/cases/{unannounced.id}/"):
        assert f'href="{address}' not in members
    void_all(unannounced)
    unannounced.do("alfa", "appeals", reasons="No")
    assert "Appeal of the disruption" in words(unannounced.page("alfa"))
