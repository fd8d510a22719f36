import re

from matching.trading.models import Order

TICKET = {"side": "buy", "quantity": 100, "price": "20", "tif": "day", "capacity": "agency"}


def test_a_ticket_sent_twice_enters_one_order(office):
    client = office.browser("alfa")
    for _ in range(2):
        page = client.post("/market/NNN/", TICKET | {"id": "w"}, follow=True)
    assert "Accepted: buy 100 at $20.00." in page.text
    assert Order.objects.count() == 1


def test_a_rejected_ticket_keeps_its_terms_and_gets_a_new_id(office):
    page = office.browser("alfa").post("/market/NNN/", TICKET | {"id": "w", "quantity": 150}).text
    assert "150 shares is not a multiple of the round lot, 100. (Rule <a" in page
    assert 'value="150"' in page
    assert re.search(r'name="id" value="([^"]+)"', page)[1] != "w"


def test_replace_and_cancel(office, alfa):
    alfa.order("<script>")
    address = f"/orders/{Order.objects.get().pk}/"
    client, other = office.browser("alfa"), office.browser("bravo")
    assert other.get(address).status_code == other.post(f"{address}cancel/").status_code == 404
    page = client.post(address, {"quantity": 200, "price": "20.01"}, follow=True).text
    assert "Replaced: now 200 at $20.01" in page
    assert "Order <script>" not in page
    client.post(f"{address}cancel/")
    assert office.book() == ([], [])
    assert "no open order" in client.post(f"{address}cancel/", follow=True).text


def test_a_token_is_shown_once(office):
    client = office.browser("alfa")
    secret = re.search(r"chx_\w{48}", client.post("/tokens/", {"name": "Robot"}).text)[0]
    assert secret not in client.get("/tokens/").text
    address = f"/tokens/{office.user('alfa').tokens.get().pk}/revoke/"
    assert office.browser("bravo").post(address).status_code == 404
    assert "is revoked" in client.post(address, follow=True).text


def test_changing_ones_password(office):
    user = office.user("alfa")
    user.set_password("the old one")
    user.save()
    client, new = office.browser("alfa"), {"password": "the new one", "again": "the new one"}
    assert "not your password" in client.post("/password/", new | {"current": "guess"}).text
    assert (
        "is changed"
        in client.post("/password/", new | {"current": "the old one"}, follow=True).text
    )
