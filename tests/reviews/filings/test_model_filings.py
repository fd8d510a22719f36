from chxoffice.rulebook import model_filings
from chxoffice.runtime import schedule
from reviews.filings import proposals
from reviews.filings.models import WhatIf
from tests.reviews.filings.test_filings import TODAY
from tests.reviews.helpers import Case, ask_review, trade


def copy(office, model, number=1):
    terms = {"model": model, "number": f"SR-CHX-2026-9{number}", "path": "19(b)(3)(A)"}
    office.api("counsel").post("filings/from-model/", terms)
    return Case.existing(office, "filings", "counsel")


def adopt(office, *models):
    for number, model in enumerate(models):
        filing = copy(office, model, number)
        for step in ("board_approved", "filed"):
            filing.do("counsel", "steps", step=step, date=TODAY)
    office.set_clock("2026-12-22 09:00")


def citations(office, day):
    rules = office.api(None).get(f"rules/?as_of={day}&q=MR")["results"]
    return {rule["citation"] for rule in rules if rule["citation"].startswith("MR")}


def test_all_of_them_make_todays_edition(office):
    adopt(office, *model_filings.every())
    values = office.api(None).get("parameters/")
    assert values.items() >= proposals.checked(model_filings.changes()).items()
    assert citations(office, TODAY) == set()
    assert citations(office, "2026-12-22") == {f"MR {n}" for n in range(1, 7)}
    assert office.api(None).get("securities/NNN/")["status"] == "open"
    office.verify()


def test_a_copy_states_its_source_and_can_be_tried_on_a_past_day(office):
    trade(office, "first")
    office.api("bravo").order("far", "sell", price="30.00")
    office.api("alfa").order("wild", price="30.00", tif="ioc")
    office.set_clock("2026-12-22 09:00")
    filing = copy(office, "price-bands")
    filing.do("counsel", "what-if", days=[TODAY])
    schedule.sweep()
    assert WhatIf.objects.get().report["measures"][0] == ["Trades", "2", "1"]
    assert (
        "Limit Up-Limit Down" in office.browser("counsel").get(f"/filings/{filing.id}/form/").text
    )


def test_a_trade_inside_its_bands_stands_unless_they_were_wrong(office):
    adopt(office, "price-bands", "erroneous-trades")
    office.open("NNN")
    first, second = trade(office, "a"), trade(office, "b", price="21.90")
    office.set_clock("2026-12-22 09:29")
    review = ask_review(office, second)
    assert "18.00" in review.page("officer")
    ruling = {"outcome": "void", "reasons": "Far off"}
    assert review.refused("officer", "decision", **ruling) == "within_bands"
    decided = review.do("officer", "decision", **ruling, bands_wrong="A bad reference")
    assert "A bad reference" in decided["decisions"][0]["reasons"]
    ask_review(office, first).do("officer", "decision", **ruling)  # it made the first bands
    trades = office.api("alfa").get("trades/")["results"]
    assert [each["status"] for each in trades] == ["void", "void"]


def test_the_evidence_says_that_a_crossed_book_was_an_auctions(office):
    adopt(office, "auctions", "erroneous-trades")
    office.set_clock("2026-12-23 08:00")
    office.api("alfa").order("b", price="20.10")
    office.api("bravo").order("s", "sell")
    office.set_clock("2026-12-23 08:31")
    review = ask_review(office, office.api("alfa").get("trades/")["results"][0]["id"])
    assert "The market just before the auction" in review.page("officer")
