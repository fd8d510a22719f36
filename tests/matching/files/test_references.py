import pytest
from django.core.management import CommandError

from chxoffice.site import founding
from matching.journal import runners
from tests.matching.files.test_imports import load  # noqa: F401

RESTRICTED = """Symbol,Security Name,Market Category,Trigger Time
NNN,"Example, Inc.",Q,12/18/2026 3:59:01 PM
AAA,Example A,G,12/18/2026 9:30:00 AM
AAA,Example A,G,12/21/2026 9:31:07 AM
BBB,Example B,S,12/17/2026 10:00:00 AM
GONE,Example G,S,12/21/2026 9:30:00 AM
20261221094500
"""


def values(office, *names):
    assert runners.catch_up(seconds=5)
    securities = office.api(None).get("securities/")["results"]
    return {each["symbol"]: [each[name] for name in names] for each in securities}


def test_a_tier_stays_and_a_prior_close_lasts_a_day(office, load):  # noqa: F811
    file = "Ticker,Prev Close,LULD Tier\naaa,$20.05,T1\nNNN,,Tier 1\nGONE,1,2\n"
    assert "2 changed" in load("references", file)
    found = values(office, "prior_close", "tier")
    assert found == {"AAA": ["20.05", 1], "BBB": [None, 2], "NNN": [None, 1]}
    assert "0 changed, 2 unchanged" in load("references", file)
    office.set_clock("2026-12-21 16:00")
    with pytest.raises(CommandError, match="lasts for its day"):
        load("references", file)
    office.set_clock("2026-12-22 09:00")
    assert values(office, "prior_close", "tier")["AAA"] == [None, 1]
    office.verify()


@pytest.mark.parametrize(
    ("file", "fault"),
    [("symbol,tier\nAAA,3\n", "not a tier"), ("symbol,name\nAAA,A\n", "no heading for")],
)
def test_a_bad_list_of_references(load, file, fault):  # noqa: F811
    with pytest.raises(CommandError, match=fault):
        load("references", file)


def test_nasdaqs_list_of_restricted_stocks(office, operator, load):  # noqa: F811
    with pytest.raises(CommandError, match="not in force"):
        load("restricted", RESTRICTED)
    founding.choose(operator, edition="today")
    told = load("restricted", RESTRICTED)
    assert all(part in told for part in ("2 changed", "1 expired", "1 unlisted", "1 trailer"))
    assert values(office, "restricted") == {"AAA": [True], "BBB": [False], "NNN": [True]}
    assert "0 changed" in load("restricted", RESTRICTED)
    office.set_clock("2026-12-22 09:00")
    assert values(office, "restricted") == {"AAA": [True], "BBB": [False], "NNN": [False]}
    with pytest.raises(CommandError, match="after today"):
        load("restricted", RESTRICTED.replace("12/21", "12/23"))
    office.verify()
