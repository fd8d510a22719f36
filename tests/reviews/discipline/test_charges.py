from datetime import date

import pytest

from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role
from chxoffice.members.models import Member, User
from chxoffice.ui.backoffice import address
from matching.controls import services as controls
from matching.trading.models import Order
from reviews.committees import seats
from reviews.committees.models import Vote
from reviews.discipline.models import Fine, Suspension
from reviews.surveillance.models import Alert
from tests.reviews.helpers import Case, apply, subjects, trade
from tests.reviews.surveillance.helpers import an_alert, do
from tests.support.tabs import Tab, words

PANEL = "floor1 floor2 floor3"
CONDUCT = {"member": "ALFA", "rule": "MS 2", "conduct_on": "2026-12-21", "grounds": "It layered."}


def attempt(office, route="proceedings/charge/", account="counsel", **fields):
    return office.api(account).call("post", route, CONDUCT | fields)


def charge(office, **fields):
    assert (answer := attempt(office, **fields)).status_code == 201, answer.content
    return Case.existing(office, "proceedings", "alfa")


def fine(office, **fields):
    assert (answer := attempt(office, "fines/conduct/", **fields)).status_code == 201, (
        answer.content
    )
    return Case.existing(office, "fines", "alfa")


def heard(office, case):
    case.do("alfa", "answer", answer="It did not.")
    case.do("secretary", "hearing-time", at="2026-12-28T10:00")
    office.set_clock("2026-12-28 10:00")
    case.do("secretary", "hearings", record="Both sides were heard.")
    return case


def settled(office, **terms):
    case = charge(office, grounds=str(terms))
    case.do("alfa", "settlement", statement="We are sorry.", **terms)
    case.vote("accept", PANEL)
    return case


def summary(case):
    return case.read()["decisions"][-1]["summary"]


@pytest.mark.parametrize(
    ("vote", "terms", "status", "ending"),
    [
        ("dismiss", {}, "dismissed", "The charge is dismissed."),
        ("caution", {}, "cautioned", "a letter of caution."),
        ("censure", {}, "censured", "a censure."),
        ("fine", {"dollars": 5000}, "fined", "due by 2027-01-27 23:59:59 Chicago time."),
        ("suspend", {"days": 4}, "suspended", "from 2026-12-29 through 2027-01-04."),
    ],
)
def test_each_ending_reaches_the_record_beside_an_application(office, vote, terms, status, ending):
    case = heard(office, charge(office))
    case.vote(vote, PANEL, **terms)
    assert case.status == status
    assert summary(case).endswith(ending)
    assert ending in words(apply(office).page("floor5"))


def test_a_charge_needs_a_rule_in_force_and_the_members_own_evidence(office):
    number, alert = trade(office), an_alert(office)
    own, others = (Order.objects.filter(member=code).first().pk for code in ("ALFA", "BRVO"))
    assert attempt(office, rule="MR 2").json()["reason"] == "not_in_force"
    assert attempt(office, conduct_on="1990-01-02").json()["reason"] == "not_in_force"
    for field, value in {
        "rule": "XX 99",
        "conduct_on": "2026-12-22",
        "orders": [others],
        "trades": [10**30],
        "alerts": ["x"],
    }.items():
        answer = attempt(office, **{field: value})
        assert (answer.status_code, field in answer.text) == (400, True), field
    assert attempt(office, member="CHRL", alerts=[alert.pk]).status_code == 400
    assert attempt(office, account="analyst").status_code == 403
    assert office.api("counsel").get("proceedings/")["results"] == []

    case = charge(office, alerts=[alert.pk], orders=[own])
    case.do("analyst", "evidence", orders=[own], trades=[number])
    texts = [exhibit["text"] for exhibit in case.read()["exhibits"]]
    assert texts[0] == f"On 2026-12-21: {alert.why}"
    assert texts[2].endswith("ALFA bought 100 NNN at 20.00.") and len(texts) == 3
    assert "BRVO" not in case.page("alfa")
    assert Alert.objects.get().status == "charged"
    assert attempt(office).json()["reason"] == "already_charged"
    again = attempt(office, "fines/conduct/", grounds="Again", alerts=[alert.pk])
    assert again.json()["reason"] == "already_charged"


def test_the_member_steps_through_its_evidence_and_sees_no_other_name(office):
    case = charge(office, alerts=[an_alert(office).pk])
    page = office.browser("alfa").get(f"/cases/{case.id}/")
    link, *episodes = page.context["exhibits"][0][1]
    assert len(episodes) == 3 and f'href="{episodes[2]}">Episode 3<' in page.text
    said = words(office.browser("alfa").get(link).text)
    assert "100 trade at 20.10, ALFA sells." in said
    assert "BRVO" not in said and "take-" not in said
    assert office.browser("bravo").get(link).status_code == 404


def test_whoever_brings_or_refers_it_does_not_sit_on_it(office):
    for name in ("counsel", "analyst"):
        User.objects.filter(username=name).update(roles=[name, Role.COMMITTEE])
        terms = {"committee": "floor", "user": office.user(name), "starts": date(2026, 1, 1)}
        seats.appoint(office.user("secretary"), **terms)
    alert = an_alert(office)
    do(office, alert, "refer", reasons="It is plain.")
    case = heard(office, charge(office, alerts=[alert.pk]))
    for name in ("counsel", "analyst"):
        assert case.refused(name, "votes", vote="dismiss") == "conflict_of_interest"
    assert "brought the charge" in case.page("secretary")


def test_votes_count_together_only_if_their_terms_agree(office):
    case = heard(office, charge(office))
    for bad in ({"vote": "fine"}, {"vote": "censure", "days": 3}, {"vote": "suspend", "days": 251}):
        assert case.attempt("floor1", "votes", reasons="x", **bad).status_code == 400
    case.vote("fine", "floor1 floor2", dollars=100)
    case.vote("fine", "floor3", dollars=200)
    assert case.status == "deliberating"
    case.vote("fine", "floor4", dollars=100)
    assert (case.read()["dollars"], case.read()["owed"]) == (100, "100.00")


def test_an_offer_is_rejected_made_again_and_accepted(office):
    case = charge(office)
    case.do("alfa", "settlement", sanction="caution", statement="A slip.")
    assert case.refused("alfa", "settlement", sanction="censure", statement="x") == "offer_open"
    case.vote("reject", PANEL)
    assert (case.status, summary(case)) == (
        "notice",
        "The offer of a letter of caution is rejected.",
    )
    case.do("alfa", "settlement", sanction="fine", dollars=2000, statement="Better.")
    assert case.attempt("floor1", "votes", vote="accept", dollars=1).status_code == 400
    case.vote("accept", PANEL)
    assert case.status == "settled"
    assert [deadline["label"] for deadline in case.read()["deadlines"]] == [
        "Paying the fine of $2,000"
    ]


def test_an_offer_lapses_at_the_hearing(office):
    case = charge(office)
    case.do("alfa", "settlement", sanction="caution", statement="A slip.")
    heard(office, case)
    assert case.attempt("floor1", "votes", vote="accept").status_code == 400
    case.vote("censure", PANEL)
    assert case.status == "censured"


def may_trade(office, day):
    office.set_clock(f"{day} 09:00")
    office.open("NNN")
    return office.api("alfa").order("probe").json()["status"] != "rejected"


def test_a_suspension_starts_and_ends_by_itself_and_cannot_be_cut_short(office):
    settled(office, sanction="suspend", days=2)
    assert may_trade(office, "2026-12-21")
    assert not may_trade(office, "2026-12-22")
    with pytest.raises(Refused, match="through 2026-12-23"):
        controls.set_suspended(office.user("ceo"), Member(pk="ALFA"), suspended=False, reason="x")
    assert not may_trade(office, "2026-12-23")
    assert may_trade(office, "2026-12-24")
    office.verify()


def test_terms_overlap_and_a_suspension_by_staff_outlasts_them(office):
    settled(office, sanction="suspend", days=1)
    settled(office, sanction="suspend", days=2)
    assert not may_trade(office, "2026-12-23")
    alfa = Member.objects.get(pk="ALFA")
    controls.set_suspended(office.user("ceo"), alfa, suspended=True, reason="Its capital")
    assert not may_trade(office, "2026-12-24")
    controls.set_suspended(office.user("ceo"), alfa, suspended=False, reason="Restored")
    assert may_trade(office, "2026-12-28")


def test_a_term_that_passed_while_the_exchange_was_down_is_served(office):
    settled(office, sanction="suspend", days=1)
    assert may_trade(office, "2026-12-29")
    assert Suspension.objects.get().state == "served"


def test_a_minor_fine_shows_its_amount_first_and_rises_for_each_rule_apart(office):
    tab = Tab(office, "officer", address(Fine, "conduct"))
    shown = tab.send(**CONDUCT)
    assert "The fine would be $250" in shown.text and not Fine.objects.exists()
    fine(office, grounds="Meanwhile")
    shown = tab.show(shown).send()
    assert "The fine would be $1,000" in shown.text and Fine.objects.count() == 1
    assert "ALFA is fined $1,000" in tab.show(shown).send().text
    assert fine(office, rule="MS 3").read()["dollars"] == 250
    expected = attempt(office, "fines/conduct/", grounds="Third", dollars=1000)
    assert expected.json()["detail"] == "This is offence 3, so the fine is $2,500."


@pytest.mark.parametrize("grounds", ["it LAYERED", "It\r\n layered."])
def test_the_same_grounds_typed_another_way_are_not_fined_again(office, grounds):
    case = fine(office)
    assert attempt(office, "fines/conduct/", grounds=grounds).json()["reason"] == "already_charged"
    shown = Tab(office, "officer", address(Fine, "conduct")).send(**CONDUCT | {"grounds": grounds})
    assert f"Case {case.id} is about this already" in shown.text
    assert "would be" not in shown.text


def test_a_fine_is_paid_in_parts_and_a_payment_reversed(office):
    case = fine(office)
    assert case.read()["payment_due"] == "2027-01-21T23:59:59-06:00"
    case.do("secretary", "payments", amount="100.50", reference="Cheque 7")
    assert (
        case.refused("secretary", "payments", amount="1", reference="cheque  7") == "already_paid"
    )
    assert case.refused("secretary", "payments", amount="149.51", reference="8") == "not_owed"
    for amount in ("0", "-1", "1.005", "NaN", "1,5"):
        assert (
            case.attempt("secretary", "payments", amount=amount, reference="9").status_code == 400
        )
    assert case.attempt("alfa", "payments", amount="1", reference="9").status_code == 403
    paid = case.do("secretary", "payments", amount=149.5, reference="Wire")
    assert (paid["owed"], [each["label"] for each in paid["deadlines"]]) == (
        "0.00",
        ["Contesting the fine"],
    )
    assert "Paid in full" in case.page("alfa")
    first = paid["payments"][0]["id"]
    after = case.do("secretary", "reversals", payment=first, reasons="It bounced.")
    assert (after["owed"], after["payment_due"]) == ("100.50", paid["payment_due"])
    assert len(after["deadlines"]) == 2
    assert case.attempt("secretary", "reversals", payment=first, reasons="x").status_code == 400


def test_an_unpaid_fine_is_pressed_until_it_is_paid(office):
    case = fine(office)

    def told(day, account="alfa"):
        office.set_clock(f"{day} 09:00")
        return subjects(office, account).count(f"Case {case.id}: overdue")

    assert (told("2027-01-20"), case.status) == (0, "final")
    assert subjects(office, "alfa")[0] == f"Case {case.id}: a reminder"
    assert [told(day) for day in ("2027-01-22", "2027-01-28", "2027-02-01")] == [1, 1, 2]
    assert told("2027-02-02", "secretary") == 2
    assert "overdue since 2027-01-21" in case.page("alfa")
    case.do("secretary", "payments", amount=250, reference="Wire")
    assert told("2027-03-01") == 2


@pytest.mark.parametrize(
    ("vote", "owed", "words"),
    [("uphold", "150.00", "due by 2027-01-27"), ("dismiss", "-100.00", "$100.00 to be refunded")],
)
def test_a_contest_stops_the_time_to_pay(office, vote, owed, words):
    case = fine(office)
    case.do("secretary", "payments", amount=100, reference="Part")
    assert case.do("alfa", "contest", reasons="No.")["deadlines"] == []
    office.set_clock("2026-12-28 09:00")
    case.vote(vote, PANEL)
    assert case.read()["owed"] == owed
    assert words in case.read()["decisions"][-1]["recourse"]


@pytest.mark.parametrize("route", ["proceedings/charge/", "fines/conduct/"])
def test_another_market_is_not_ours_to_discipline(office, route):
    answer = attempt(office, route, member="NYSE")
    assert answer.status_code == 400 and "another market" in answer.text


def test_a_vote_reads_with_its_terms():
    assert Vote(choice="fine", terms={"dollars": 1000}).motion == "fine ($1,000)"
    assert Vote(choice="suspend", terms={"days": 5}).motion == "suspend (5-day term)"
