"""axe-core on the pages, in light and in dark; and that each fits a phone and logs no error."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.contrib import admin

from chxoffice.ui import backoffice
from matching.trading.models import Order
from reviews.cases.models import Decision
from reviews.surveillance.models import Alert
from tests.chxoffice.site.test_access import DESKS, OFFICE, world  # noqa: F401
from tests.live.conftest import browser

pytestmark = pytest.mark.sqlite_only
ONLY_CONTRAST = {"runOnly": ["color-contrast", "link-in-text-block"]}


def main_pages(office, ids):
    """One for each template that is not a plain list or form."""
    order, decision = Order.objects.filter(member="ALFA").first(), Decision.objects.first()
    return {
        None: ["/sign-in/", "/market/", "/rules/xxa-7-c/"],
        "alfa": [
            *[
                "/market/NNN/",
                "/orders/",
                f"/orders/{order.pk}/",
                "/trades/",
                "/firm/",
                "/console/",
            ],
            *[
                "/market-making/",
                f"/cases/{ids['erroneous-reviews']}/",
                decision.get_absolute_url(),
            ],
        ],
        "secretary": [
            *["/admin/", "/admin/cases/", "/admin/calendar/", "/admin/search/?q=alfa"],
            *["/admin/trading/trade/", "/admin/members/member/ALFA/change/"],
            *[
                f"/cases/{ids[kind]}/"
                for kind in ("erroneous-reviews", "market-maker-applications")
            ],
        ],
        "analyst": [backoffice.address(Alert.objects.first())],
        "operator": ["/admin/files/upload/do/upload/", "/admin/securities/security/NNN/change/"],
    }


def other_pages(office, ids, registration):
    pages = {
        None: [
            "/rules/",
            "/filings/",
            "/filings/models/",
            "/admin/login/",
            "/api/v1/docs/",
            "/search/?q=example",
            "/market/AAA/",
            "/password/forgotten/",
        ],
        "alfa": [
            *["/cases/", "/inbox/", "/tokens/", "/password/", "/two-step/", "/reports/"],
            *["/reports/?report=trades&date=2026-12-22", "/firm/do/limits/", "/console/tickets/"],
            *["/firm/fix/ALFA/", "/firm/fix/do/add/"],
            *[f"/market-making/{registration}/", f"/firm/users/{office.user('alfa').pk}/"],
            *["/cases/new/erroneous-reviews/create/", f"/cases/{ids['fines']}/"],
        ],
        "counsel": [f"/filings/{ids['filings']}/form/"],
    }
    for model, model_admin in admin.site._registry.items():
        readers, subject = DESKS.get(model._meta.model_name, OFFICE), model._default_manager.first()
        reader = "secretary" if "secretary" in readers else "operator"
        pages.setdefault(reader, []).extend(map(backoffice.address, [model, subject]))
        unseen = dict(model_admin.performer().operations())
        for user in sorted(readers & OFFICE):
            for about in (None, subject):
                for name in (
                    model_admin.performer().offered(office.user(user), about).keys() & unseen
                ):
                    del unseen[name]
                    pages.setdefault(user, []).append(backoffice.address(about or model, name))
    return pages


def faults(office, url, pages):
    cookies = {user: office.browser(user).cookies.items() for user in pages}
    found, axe = [], Axe()

    def note(line):
        if line.type == "error":
            found.append(line.text)

    with browser() as chromium:
        for user, addresses in pages.items():
            context = chromium.new_context(base_url=url)
            context.add_cookies(
                [{"name": n, "value": c.value, "url": url} for n, c in cookies[user]]
            )
            context.route(
                "**/*", lambda r: None if "x-live" in r.request.headers else r.continue_()
            )
            page = context.new_page()
            page.on("pageerror", found.append)
            page.on("console", note)
            for address in addresses:
                assert page.goto(address).status == 200, (user, address)
                page.wait_for_selector("h1")  # the API's page draws itself
                for scheme, width, options in (("light", 1280, {}), ("dark", 390, ONLY_CONTRAST)):
                    page.emulate_media(color_scheme=scheme)
                    page.set_viewport_size({"width": width, "height": 800})
                    found += [
                        (address, scheme, fault["id"], fault["nodes"][0]["html"])
                        for fault in axe.run(page, options=options).response["violations"]
                        if fault["impact"] in ("serious", "critical")
                    ]
                if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
                    found.append((address, "scrolls sideways"))
            context.close()
    return found


def test_the_main_pages(office, world, live_server):  # noqa: F811
    assert faults(office, live_server.url, main_pages(office, world[0])) == []


@pytest.mark.drill
def test_every_other_page(office, world, live_server):  # noqa: F811
    assert faults(office, live_server.url, other_pages(office, *world)) == []
