"""Invitations and resets."""

import re
from datetime import timedelta

import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.mail import EmailMessage
from django.test import Client
from django_otp.plugins.otp_totp.models import TOTPDevice

from chxoffice.core import clock
from chxoffice.members import links, services
from chxoffice.members.models import PasswordLink, User
from chxoffice.notices.mail import send_waiting
from tests.support.tabs import Tab, words

LINK = re.compile(r"https://exchange\.test(/password/[\w-]+/[\w-]+/)")
ADD, FORGOTTEN = "/admin/members/user/do/add/", "/password/forgotten/"
GOOD = {"password": "long enough", "again": "long enough"}
sqlite_only = pytest.mark.sqlite_only


@pytest.fixture(autouse=True)
def site(settings):
    settings.SITE_URL = "https://exchange.test"


@pytest.fixture
def later(monkeypatch):
    def move(**span):
        then = clock.real_now() + timedelta(**span)
        monkeypatch.setattr(clock, "real_now", lambda: then)

    return move


def stranger(address):
    client = Client(enforce_csrf_checks=True)
    return Tab(None, None, client.get(address).get("Location", address), client)


def works(path):
    return "password" in stranger(path).fields


def invite(office, by="operator", name="charlie"):
    return LINK.search(links.url(links.invite(office.user(by), office.user(name))))[1]


def sign_in(name, password):
    return Client().post("/sign-in/", {"username": name, "password": password}, follow=True)


def test_an_invitation_is_mailed_stored_nowhere_and_works_once(office, mailoutbox):
    tab = Tab(office, "operator", ADD)
    assert "password" not in tab.fields
    person = {"username": "o'hara", "email": "echo@example.org", "member": "ALFA"}
    assert "valid username" in tab.send(**person).text
    person["username"] = "echo"
    page = tab.send(**person).text
    assert "being mailed to echo@example.org" in page and "pill-invited" in page
    assert not LINK.search(page) and "sent already" in tab.send(**person).text
    send_waiting()
    send_waiting()
    (mail,) = mailoutbox
    path = LINK.search(mail.body)[1]
    stored = str([list(model._base_manager.values()) for model in apps.get_models()])
    assert mail.to == ["echo@example.org"] and path.split("-")[-1][:-1] not in stored

    first, second = stranger(path), stranger(path)
    assert "too short" in first.send(password="x", again="x").text
    assert "differ" in first.send(password="long enough", again="other").text
    assert "Sign in as echo" in first.send(**GOOD).text
    for late in (first, second):
        assert "has been used" in late.send(password="another one", again="another one").text
    assert office.user("echo").status == "active" and not works(path)
    assert sign_in("echo", "long enough").request["PATH_INFO"] == "/market/"


@sqlite_only
def test_a_link_is_shown_once_and_a_feed_needs_none(office, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    tab = Tab(office, "alfa", "/firm/users/do/add/")
    page = tab.send(username="junior", email="junior@example.org").text
    assert "No mail server is set up" in page
    assert not LINK.search(tab.send(username="junior", email="junior@example.org").text)
    assert works(LINK.search(page)[1]) and PasswordLink.objects.count() == 1

    page = Tab(office, "operator", ADD).send(username="robot", roles="feed", show="").text
    assert "no invitation was sent" in page and office.user("robot").status == "no_password"
    tab = Tab(office, "operator", f"/admin/members/user/{office.user('robot').pk}/do/set_password/")
    assert "can only be shown" in tab.send(show="").text
    assert works(LINK.search(tab.send().text)[1])


def test_what_ends_a_link(office, operator, later):
    def change(**fields):
        services.change_user(operator, office.user("charlie"), **fields)

    for ending in (
        lambda: invite(office),
        lambda: [change(email=address) for address in ("new@example.org", "charlie@example.org")],
        lambda: [change(is_active=active) for active in (False, True)],
    ):
        path = invite(office)
        change(first_name="Charlie", roles=["trader"])
        assert works(path)
        ending()
        assert not works(path)

    path = invite(office)
    office.set_clock("2027-03-01 09:00", sweep=False)
    later(hours=71)
    assert works(path) and office.user("charlie").status == "invited"
    assert not works(path.replace(path.split("/")[2], "MQ")) and not works("/password/x/y/")
    later(hours=2)
    assert not works(path) and office.user("charlie").status == "expired"


@sqlite_only
def test_no_link_reaches_an_account_beyond_its_issuers_control(office, operator):
    services.add_user(operator, username="junior", password=None, member_id="ALFA", email="j@x.org")
    User.objects.create_superuser("root", "root@example.org")
    path = invite(office, "alfa", "junior")
    services.change_user(operator, office.user("junior"), roles=["committee"])
    assert not works(path)
    for by, name in [("alfa", "junior"), ("alfa", "bravo"), ("operator", "root"), ("ceo", "alfa")]:
        with pytest.raises(PermissionDenied):
            invite(office, by, name)
    with pytest.raises(ValidationError, match="your own"):
        invite(office, "alfa", "alfa")
    page, admin = f"/firm/users/{office.user('junior').pk}/", office.browser("alfa")
    assert "beyond your control" in admin.get(page).text
    assert admin.post(f"{page}do/password/", {"show": "on"}).status_code == 403


def test_a_reset_lifts_a_lockout_and_leaves_the_second_step(office, operator, mailoutbox):
    services.set_password(operator, office.user("alfa"), password="the old one")
    TOTPDevice.objects.create(user=office.user("alfa"), name="Phone")
    session = office.browser("alfa")
    locked = [sign_in("alfa", "a guess") for _ in range(5)][-1]
    for page in (locked, Client().get("/sign-in/"), Client().get("/admin/login/")):
        assert FORGOTTEN in page.text
    for name in ("ALFA@example.org", "alfa"):
        stranger(FORGOTTEN).send(name=name)
    send_waiting()
    older, newer = (LINK.search(mail.body)[1] for mail in mailoutbox)
    assert stranger(older).send(**GOOD).request["PATH_INFO"] == "/sign-in/" and not works(newer)
    assert sign_in("alfa", "long enough").request["PATH_INFO"] == "/two-step/"
    assert session.get("/orders/").url.startswith("/sign-in/")


@sqlite_only
def test_asking_tells_nothing_and_is_throttled(office, operator, mailoutbox, later):
    for name in ("alfa", "bravo"):
        services.set_password(operator, office.user(name), password="the old one")
    services.change_user(operator, office.user("bravo"), is_active=False)
    tab = stranger(FORGOTTEN)
    answers = {words(tab.send(name=name).text) for name in ["alfa", "bravo", "feed", "nobody"] * 5}
    assert len(answers) == 1 and tab.send(name="nobody").status_code == 429
    send_waiting()
    assert [mail.to for mail in mailoutbox] == [["alfa@example.org"]] * 3
    path = LINK.search(mailoutbox[0].body)[1]
    assert works(path)
    later(minutes=61)
    assert not works(path)


@sqlite_only
def test_mail_that_fails_is_reported_and_tried_again(office, mailoutbox, monkeypatch, later):
    def refuse(message):
        raise OSError(f"Spam: {LINK.search(message.body)[0]}")

    invite(office)
    address = f"/admin/members/user/{office.user('charlie').pk}/change/"
    with monkeypatch.context() as patch:
        patch.setattr(EmailMessage, "send", refuse)
        send_waiting()
    page = office.browser("operator").get(address).text
    assert "has not reached" in words(page) and "Spam" in page and not LINK.search(page)
    later(seconds=31)
    invite(office, name="bravo")
    services.change_user(office.user("operator"), office.user("bravo"), email="b@example.org")
    send_waiting()
    (mail,) = mailoutbox
    assert works(LINK.search(mail.body)[1])
    assert "Sent to charlie@" in words(office.browser("operator").get(address).text)
