"""The book on any date, in whose words, and with which links between its rules."""

import io
import re

import pytest
from pypdf import PdfReader

from chxoffice.core.citations import rule_url
from chxoffice.rulebook import filed, references, services
from tests.reviews.filings.test_filings import Filing
from tests.support.demo import ROOT
from tests.support.tabs import Tab, words


def book(office, day):
    return {r["citation"]: r for r in office.api(None).get(f"rules/?as_of={day}")["results"]}


def read_pdf(response):
    assert response["Content-Type"] == "application/pdf"
    pages = PdfReader(io.BytesIO(response.getvalue())).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def test_a_rule_is_absent_before_its_date(office):
    for citation, eve, first in [
        ("XX 37(d)", "2000-11-15", "2000-11-16"),
        ("XX 37(b)(11)", "2004-04-14", "2004-04-15"),
        ("XXA 2(a)", "2004-07-11", "2004-07-12"),
        ("XXA 4(a)(1).01", "2004-07-11", "2004-07-12"),  # ours, so it goes by its article
        ("XXXI 9.02", "2005-05-05", "2005-05-06"),
        ("CBOE 8.87(b)(4)", "2005-06-01", "2005-06-02"),
        ("20 8(e)(2)", "2006-12-21", "2006-12-22"),
    ]:
        assert citation not in book(office, eve) and book(office, first)[citation]["since"] == first
    long_ago = book(office, "1990-01-02")
    assert {rule["wording"] for rule in long_ago.values()} == {"Undated: a filing only cites it"}
    assert not long_ago["XX 11"]["reserved"] and book(office, "2004-07-12")["XX 11"]["reserved"]
    assert "not in the rulebook on 2 January 1990" in words(
        office.browser(None).get("/rules/xxa-1/?as_of=1990-01-02").text
    )


def test_the_operators_wording_is_never_under_a_file_number(office, operator):
    services.reword(operator, citation="XXA 2(b)(4)", text="Our own words.")
    rule = book(office, "2026-12-21")["XXA 2(b)(4)"]
    assert (rule["filing"], rule["wording"]) == ("", "The operator's wording")
    Filing(office, changes={"cross_with_size_minimum": 100}, repeals=["XXA 2(b)(2)"])
    office.set_clock("2026-12-22 09:00")
    assert book(office, "2026-12-22")["XXA 2(b)(4)"]["wording"] == "The operator's wording"
    number = Filing(
        office, filed="2026-12-22", changes={}, texts={"XXA 2(b)(4)": "Filed words."}
    ).read()["number"]
    assert book(office, "2026-12-23")["XXA 2(b)(4)"]["wording"] == number
    reword = Tab(office, "operator", "/admin/rulebook/enactment/do/reword/")
    assert (
        "Only a filing reinstates" in reword.send(citation="XXA 2(b)(2)", text="It is back.").text
    )


def test_a_filing_gives_an_article_a_new_title(office):
    filing = Filing(office, changes={}, texts={"Article XXA": "The Automatic Book"})
    assert "<del>Electronic</del> <ins>Automatic</ins>" in filing.page("counsel")
    titles = [book(office, f"2026-12-{day}")["XXA 8"]["article"] for day in (21, 22)]
    assert titles == ["Article XXA: The Electronic Book", "Article XXA: The Automatic Book"]
    office.set_clock("2026-12-22 09:00")
    new = {"citation": "XXA 9", "title": "Badges", "text": "Wear one.", "article": titles[1]}
    Filing(office, filed="2026-12-22", changes={}, adds=[new])
    filing.step("abrogated", "2026-12-22")
    assert book(office, "2026-12-23")["XXA 9"]["article"] == titles[0]


def test_the_whole_book_as_a_pdf(office, operator):
    services.reword(operator, citation="XXA 8", text="<b>Our</b> words & ours alone.")
    now, then = (
        read_pdf(office.browser(None).get(f"/rules.pdf?as_of={day}"))
        for day in ("2026-12-21", "2004-05-03")
    )
    for rule in book(office, "2026-12-21").values():
        assert f"{rule['citation']}: {rule['title']}" in now
    assert "<b>Our</b> words & ours alone. The operator's wording, from 2026-12-21" in now
    assert "Least size of a cross with size: 25,000 shares" in now
    assert "CHXpress" in then and "XXA 2(a): " not in then
    assert office.browser(None).get("/rules.pdf?as_of=soon").status_code == 400


def test_every_parameter_has_its_words():
    """One that two rules share has them in only one."""
    rules = filed.rules().values()
    worded = [name for rule in rules for name in rule.about]
    assert sorted(worded) == sorted({name for rule in rules for name in rule.parameters})
    for rule in rules:
        assert rule.about.keys() <= rule.parameters.keys()
        for _, _, lines in rule.terms:
            assert lines and not re.search(r"[][{}_]|True|False|None", " ".join(lines))


@pytest.mark.parametrize(
    ("name", "value", "lines"),
    [
        ("answer_days", 1, ["1 business day"]),
        ("preferred_share", [2, 3], ["2/3"]),
        ("dpm_rates", [50, 40], ["Against 1: 50%", "Against 2 or more: 40%"]),
        ("minor_fines", {"XXA 6(b)": [1000]}, ["Under Rule XXA 6(b), offence 1 or more: $1,000"]),
        (
            "circuit_breakers",
            [{"fall": 7, "minutes": 0}, {"fall": 20}],
            ["Fall 7%, at any time, no halt", "Fall 20%, at any time, rest of the day"],
        ),
    ],
)
def test_a_value_in_words(name, value, lines):
    assert filed.about(name).lines(value) == lines


@pytest.mark.parametrize(
    ("text", "cited"),
    [
        ("As Rule 2(a) says, within 5 days.", ["XXA 2(a)"]),
        ("See Rules XXA 2(b)(3) and (4).", ["XXA 2(b)(3)", "XXA 2(b)(4)"]),
        ("Under Article XVII, or IX 10A.", ["IX 10A", "XVII"]),
        ("Article XX, Rules 7 and 10.", ["XX 7", "XX 10"]),
        ("Rule 4(b) applies to 20 shares.", ["XXA 4(b)", "XXA 4(b)(1)", "XXA 4(b)(2)"]),
    ],
)
def test_which_rules_a_text_cites(text, cited):
    rules = [*filed.rules().values(), new := filed.Rule("XXA 9", "", text, "")]
    assert [c for c in filed.rules() if new in references.citing(c, rules)] == cited


def test_every_rule_that_the_code_cites_has_a_page(office):
    citation = re.compile(r'"((?:[IVX]+A?|Act|CBOE|20) \d[\w().-]*|XVII)"')
    files = [*ROOT.glob("templates/**/*.html")]
    files += [
        file
        for package in ("chxoffice", "matching", "reviews")
        for file in ROOT.glob(f"{package}/**/*.py")
    ]
    cited = {found for file in files for found in citation.findall(file.read_text())}
    assert len(cited) > 25
    assert cited <= filed.rules().keys()
    for citation, rule in filed.rules().items():
        assert rule.title in words(office.browser(None).get(rule_url(citation)).text)
