import io
import zipfile

import pytest

from chxoffice.core import clock
from chxoffice.members import services as members
from reviews.erroneous import officers, requests
from reviews.erroneous.models import Designation
from tests.reviews.helpers import Case, ask_review, subjects, trade

SUB, FULL = "floor1 floor2", "floor3 floor4 floor5"


def terms(office, account="alfa"):
    row = office.api(account).get("trades/")["results"][-1]
    return row["status"], row["symbol"], row["price"], row["quantity"]


def volumes(office):
    return {row["symbol"]: row["volume"] for row in office.api(None).get("securities/")["results"]}


def decide(case, outcome="void", **changes):
    return case.do("officer", "decision", outcome=outcome, reasons="An obvious error", **changes)


def test_a_modified_trade_shows_alike_everywhere(office, alfa, bravo):
    case = ask_review(office, trade(office, quantity=500))
    assert f"Case {case.id}: ALFA asks for a review" in subjects(office, "bravo")
    decide(case, "modify", price=19.5, quantity=200, symbol="AAA", confirmed=True)
    assert terms(office) == terms(office, "bravo") == ("modified", "AAA", "19.50", 200)
    assert alfa.get("trades/?symbol=AAA")["results"][0]["original"]["price"] == "20.00"
    assert alfa.get("trades/?symbol=NNN")["results"] == []
    assert volumes(office) == {"AAA": 200, "BBB": 0, "NNN": 0}
    event = bravo.get("events/")["results"][-1]
    assert (event["event"], event["trade"], event["price"], event["rule"]) == (
        "corrected",
        1,
        "19.50",
        "XXA 7(c)",
    )
    assert "19.50" in office.browser("alfa").get("/market/AAA/").text
    office.verify()


def test_only_a_designated_officer_decides_and_only_once(office):
    case = ask_review(office)
    for bad in ({}, {"price": "20.00"}, {"symbol": "NOPE"}, {"quantity": 0}):
        assert (
            case.attempt("officer", "decision", outcome="modify", reasons="x", **bad).status_code
            == 400
        )
    ceo = office.user("ceo")
    officers.revoke(ceo, Designation.objects.get())
    for account in ("officer", "ceo", "alfa"):
        assert case.attempt(account, "decision", outcome="void", reasons="x").status_code == 403
    officers.designate(ceo, officer=office.user("officer"))
    decide(case)
    assert case.refused("officer", "decision", outcome="stands", reasons="x") == "wrong_stage"


@pytest.mark.parametrize(
    ("outcome", "first", "after_first", "second", "after_second"),
    [
        ("void", "affirm", "void", "affirm", "void"),
        ("void", "reverse", "executed", "reverse", "void"),
        ("void", "affirm", "void", "reverse", "executed"),
        ("stands", "reverse", "void", "affirm", "void"),
        ("void", "modify", "modified", "reverse", "void"),
        ("stands", "affirm", "executed", "modify", "modified"),
    ],
)
def test_two_appeals(office, outcome, first, after_first, second, after_second):
    case = ask_review(office)
    decide(case, outcome)
    for vote, voters, expected in ((first, SUB, after_first), (second, FULL, after_second)):
        before = terms(office)
        for party in ("bravo", "alfa"):
            case.do(party, "appeals", reasons="We disagree")
        assert terms(office) == before
        case.do("secretary", "hearings", record="Both were heard")
        case.vote(vote, voters, **({"price": "19.00"} if vote == "modify" else {}))
        assert terms(office)[0] == expected
    assert case.refused("alfa", "appeals", reasons="Again") == "final"
    assert case.page("secretary").count("Ballot of") == 2
    assert office.book() == ([], [])
    office.verify()


def test_votes_to_modify_must_agree_on_the_terms(office):
    case = ask_review(office)
    decide(case)
    case.do("bravo", "appeals", reasons="Too harsh")
    case.vote("modify", "floor1", price="19.00")
    case.vote("modify", "floor2", price="18.50")
    assert case.status == "under_appeal"
    case.vote("modify", "floor3", price=19)
    assert terms(office)[2] == "19.00"


def test_one_request_covers_every_fill_and_each_party_sees_its_own(office, alfa):
    office.api("bravo").order("s", "sell", price="20")
    office.api("charlie").order("s", "sell", price="21")
    alfa.order("b", quantity=200, price="21")
    case = ask_review(office, 1, all_fills=True)
    assert [case.read(name)["trades"] for name in ("alfa", "bravo", "charlie")] == [
        [1, 2],
        [1],
        [2],
    ]
    again = alfa.call("post", "erroneous-reviews/", {"trade": 2, "reason": "x"})
    assert again.json()["reason"] == "already_requested"
    case.upload("charlie")
    decide(case)
    case.do("charlie", "appeals", reasons="Ours was fine")
    case.do("bravo", "paper-requests")
    seen = [case.page("bravo"), case.read("bravo"), office.api("bravo").get("notices/")]
    assert "CHRL" not in str(seen)
    assert volumes(office)["NNN"] == 0


def test_documents(office):
    case = ask_review(office)
    assert [case.upload(name).status_code for name in ("alfa", "officer")] == [201, 201]
    assert case.read("bravo")["documents"] == []
    assert [paper["member"] for paper in case.do("bravo", "paper-requests")["documents"]] == [
        "ALFA"
    ]

    case.do("alfa", "nothing-further")
    assert case.upload("alfa").json()["reason"] == "file_closed"
    assert (
        case.refused("officer", "extensions", member="ALFA", until="2026-12-21T11:00")
        == "file_closed"
    )
    case.do("officer", "staff-requests", member="ALFA", wanted="The customer's ticket")
    assert case.upload("alfa").status_code == 201
    case.do("officer", "extensions", member="BRVO", until="2026-12-21T11:00")
    assert case.read("bravo")["documents_due"] == "2026-12-21T11:00:00-06:00"

    decide(case)
    assert case.upload("bravo").status_code == 422
    case.do("bravo", "appeals", reasons="No")
    assert case.upload("bravo").status_code == 201
    assert None in [paper["member"] for paper in case.do("bravo", "paper-requests")["documents"]]
    case.vote("affirm", "floor1")
    assert case.upload("bravo").json()["reason"] == "file_closed"


def test_the_officers_page_has_the_evidence(office, bravo):
    feed = office.api("feed")
    quote = {"type": "quote", "symbol": "NNN", "bid": "19.98", "ask": "20.02"}
    feed.post("batch/", [quote, {"type": "print", "symbol": "NNN", "price": "20", "quantity": 100}])
    bravo.order("deep", "sell", 700, "23.45")
    case = ask_review(office, trade(office, price="22.00"))
    feed.post("batch/", [quote | {"bid": "5.00", "ask": "5.01"}])
    bravo.call("delete", "orders/deep/")
    page = case.page("officer")
    for fact in (
        "19.98 / 20.02",
        "23.45",
        "+10.00%",
        "outside the 10% guide",
        "None on record",
        "<polyline",
    ):
        assert fact in page
    assert "23.45" not in case.page("alfa")
    alfa = office.user("alfa").member
    requests.record_call(
        office.user("operator"), member=alfa, trade=1, at=clock.now(), caller="Desk"
    )
    assert "None on record" not in case.page("officer")


def archive(office, case, account):
    response = office.api(account).call("get", f"{case.route}archive/")
    return zipfile.ZipFile(io.BytesIO(response.getvalue()))


def test_the_archive_holds_the_whole_case(office, tmp_path):
    office.api("charlie").order("bystander", price="1")
    case = ask_review(office)
    case.upload("bravo")
    decide(case)
    case.do("bravo", "appeals", reasons="=1+1")
    case.vote("affirm", SUB)
    whole, journal = archive(office, case, "secretary"), "journal/NNN-2026-12-21.jsonl"
    assert {name.split("/")[0] for name in whole.namelist()} == {
        *["case.csv", "timeline.csv", "votes.csv", "trades.csv", "decisions", "papers", "journal"]
    }
    assert b",void," in whole.read("trades.csv")
    assert '"event":"trade"' in office.command("replay", whole.extract(journal, tmp_path))
    own = archive(office, case, "alfa")
    assert not [name for name in own.namelist() if name.startswith(("votes", "papers"))]
    assert b"bystander" in whole.read(journal) and b"bystander" not in own.read(journal)


def disruption(office, **changes):
    now = clock.now().isoformat()
    fields = {
        "starts": "2026-12-21T09:00",
        "ends": now,
        "detected_at": now,
        "description": "Stale feed",
    }
    return Case(office, "disruptions", "ceo", **fields | changes)


def void_all(case, **more):
    return case.attempt(
        "ceo", "decision", outcome="void", finding="orderly_market", reasons="Stale", **more
    )


def test_a_disruption_is_previewed_decided_and_appealed(office):
    trade(office, "a")
    trade(office, "b", seller="charlie")
    trade(office, "c", symbol="AAA")
    case = disruption(office, symbols=["NNN"])
    assert case.read()["trades"] == [1, 2]
    assert office.api("alfa").call("get", case.route).status_code == 404
    assert void_all(case).status_code == 201
    assert volumes(office) == {"AAA": 100, "BBB": 0, "NNN": 0}
    assert f"Case {case.id}: a decision" in subjects(office, "charlie")

    case.do("bravo", "appeals", reasons="Ours was fine")
    [appeal] = office.api("bravo").get("erroneous-reviews/")["results"]
    assert office.api("charlie").get("erroneous-reviews/")["results"] == []
    case.route = f"erroneous-reviews/{appeal['id']}/"
    case.vote("reverse", SUB)
    assert (terms(office, "bravo")[0], terms(office, "charlie")[0]) == ("executed", "void")
    office.verify()


def unwind(office, number):
    return Case(office, "unwinds", "alfa", trade=number, reason="We both erred")


def test_an_unwind_needs_both_parties_and_the_exchange(office):
    case = unwind(office, trade(office))
    assert case.refused("officer", "decision", outcome="approve", reasons="x") == "wrong_stage"
    assert case.attempt("alfa", "response", response="agree").status_code == 403
    case.do("bravo", "response", response="agree")
    assert terms(office)[0] == "executed"
    case.do("officer", "decision", outcome="approve", reasons="Demonstrable")
    assert terms(office)[0] == "void"

    disputed = unwind(office, trade(office, "u"))
    disputed.do("bravo", "response", response="decline")
    assert disputed.do("alfa", "arbitration", reasons="We insist")["status"] == "arbitration"


def test_three_cases_on_one_trade_end_in_one_state(office):
    number = trade(office)
    review, agreed, outage = ask_review(office, number), unwind(office, number), disruption(office)
    outage.do(
        "ceo", "decision", outcome="modify", price="19.00", finding="investors", reasons="Stale"
    )
    decide(review)
    review.do("bravo", "appeals", reasons="No")
    review.vote("reverse", SUB)
    assert terms(office) == ("modified", "NNN", "19.00", 100)  # the disruption's terms are back
    agreed.do("bravo", "response", response="agree")
    agreed.do("officer", "decision", outcome="approve", reasons="Demonstrable")
    review.do("alfa", "appeals", reasons="No")
    review.vote("modify", FULL, price="18.50")
    assert (terms(office)[0], volumes(office)["NNN"]) == ("void", 0)
    office.verify()


def appealed(office):
    review = ask_review(office)
    review.do("officer", "decision", outcome="void", reasons="Far off")
    review.do("bravo", "appeals", reasons="It was fair")
    return review


def test_a_committee_may_modify_a_decision_to_any_outcome(office):
    review = appealed(office)
    review.vote("modify", SUB, price="19.00")
    review.do("bravo", "appeals", reasons="Still fair")
    review.vote("modify", FULL, outcome="stands")
    assert terms(office) == ("executed", "NNN", "20.00", 100)


def test_a_recusal_leaves_the_file_open(office):
    review = appealed(office)
    review.vote("recuse", "floor1")
    assert review.upload("bravo").status_code == 201


def test_a_paper_is_shared_only_when_plainly_marked(office):
    review = ask_review(office)
    assert review.upload("officer", shared="0").status_code == 400
    assert review.upload("officer", shared="false").status_code == 201
    assert review.read("bravo")["documents"] == []


def test_a_panelist_from_a_firm_sees_no_rivals_orders_and_nothing_once_it_leaves(office):
    operator, floor1 = office.user("operator"), office.user("floor1")
    firm = office.user("charlie").member
    members.change_user(operator, floor1, member=firm, roles=["committee", "trader"])
    route = f"/api/v1/{appealed(office).route}archive/"
    archive = zipfile.ZipFile(io.BytesIO(office.api("floor1").client.get(route).getvalue()))
    assert b"ALFA" not in archive.read("journal/NNN-2026-12-21.jsonl")
    members.change_user(operator, floor1, roles=["trader"])
    assert office.api("floor1").client.get(route).status_code == 404


def test_staff_record_what_a_party_sends_from_outside(office):
    agreed = unwind(office, trade(office))
    agreed.do("secretary", "received-response", response="agree", reasons="By fax")
    assert agreed.status == "agreed"

    outage, received = disruption(office), clock.now().isoformat()
    void_all(outage)
    office.set_clock("2026-12-21 12:00")
    outage.do("secretary", "received-appeals", member="BRVO", received_at=received, reasons="Fax")
    [appeal] = office.api("bravo").get("erroneous-reviews/")["results"]
    assert appeal["status"] == "under_appeal"
