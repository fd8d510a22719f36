"""Reports over a range of days, and the orders' ids on trades."""

import csv
import io

import pytest
from django.core.management import CommandError

from matching.files.reports import REPORTS
from matching.trading.models import Trade
from matching.trading.reports import trade_table
from tests.support.tabs import words

pytestmark = pytest.mark.usefixtures("two_days")


@pytest.fixture
def two_days(office, alfa, bravo):
    for day in (21, 22):
        office.set_clock(f"2026-12-{day} 10:00")
        office.open("NNN")
        bravo.order(f"sold-{day}", "sell")
        alfa.order(f"bought-{day}")


def rows(office, account, address):
    text = office.api(account).call("get", f"reports/{address}").getvalue().decode()
    return list(csv.DictReader(io.StringIO(text)))


def test_a_range_is_its_days_one_after_another(office):
    for name in REPORTS.keys() - {"securities", "members"}:
        first, second, both = (
            rows(office, "counsel", f"{name}.csv?{days}")
            for days in ("date=2026-12-21", "", "from=2026-12-21&to=2026-12-23")
        )
        assert both == first + second
    summary = rows(office, "alfa", "summary.csv?from=2026-12-19")
    assert [row["date"] for row in summary] == ["2026-12-21", "2026-12-22"]
    assert len(rows(office, "counsel", "securities.csv?from=2026-12-01")) == 3
    printed = office.command("report", "orders", "--from", "2026-12-20", "--to", "2026-12-21")
    assert "bought-21" in printed and "bought-22" not in printed


def test_a_member_gets_only_its_own_orders_id(office):
    def ids(account):
        return [list(row.values())[-2:] for row in rows(office, account, "trades.csv")]

    assert ids("counsel") == [["bought-22", "sold-22"]]
    assert (ids("alfa"), ids("bravo")) == ([["bought-22", ""]], [["", "sold-22"]])
    header, found = trade_table(Trade.objects.all())
    assert header[-1] == "corrections" and "sold" not in str(list(found))


def test_a_range_at_fault_is_refused_by_name(office):
    for address, field in {
        "trades.csv?from=2026-12-22&to=2026-12-21": "to",
        "trades.csv?from=2025-12-21&to=2026-12-22": "to",
        "tip-offs.csv?from=2026-11-01": "to",
        "trades.csv?to=2026-12-21": "from",
        "trades.csv?from=soon": "from",
        "trades.csv?date=2026-12-21&to=2026-12-22": "date",
        "trades.csv?since=2026-12-21": "since",
    }.items():
        answer = office.api("counsel").call("get", f"reports/{address}")
        assert (answer.status_code, list(answer.json())) == (400, [field])
    page = office.browser("alfa").get("/reports/?report=trades&from=1990-01-01&as=csv")
    assert "at most 366 days" in words(page.text)
    with pytest.raises(CommandError, match="Give a year"):
        office.command("report", "trades", "--date", "9999-12-31")


def test_the_page_keeps_its_choices_and_links_what_its_reader_may_open(office):
    address = "/reports/?report=trades&date=2026-12-21&member=BRVO"
    staff, own = (office.browser(name).get(address).text for name in ("counsel", "alfa"))
    assert staff.count('value="2026-12-21"') == 2
    assert 'value="BRVO" selected' in staff and 'value="trades" selected' in staff
    for link in ("trading/trade/1", "members/member/ALFA", "securities/security/NNN"):
        assert f'href="/admin/{link}/change/"' in staff
    assert 'href="/market/NNN/"' in own and "/admin/" not in own
    assert "bought-21" in own and "sold-21" not in own
