"""A page left open in a browser, whose form is sent as the browser would send it."""

import html
import re
from html.parser import HTMLParser

from django.test import Client


class Forms(HTMLParser):
    """The fields of each form that posts, but for the one that signs out."""

    def __init__(self, page):
        super().__init__()
        self.found, self._fields, self._open = {}, None, None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        attrs = dict(attributes)
        if tag == "form":
            posts = attrs.get("method") == "post" and "action" not in attrs
            self._fields = self.found.setdefault(attrs.get("id", "main"), {}) if posts else None
        elif self._fields is None:
            return
        elif tag == "input" and "name" in attrs and attrs.get("type") != "file":
            if attrs.get("type") not in ("checkbox", "radio") or "checked" in attrs:
                default = "on" if "checked" in attrs else ""
                self._fields.setdefault(attrs["name"], []).append(attrs.get("value", default))
        elif tag in ("select", "textarea"):
            self._open, self._first = (tag, attrs["name"]), "multiple" not in attrs
            self._many = "multiple" in attrs
            self._fields[attrs["name"]] = []
        elif tag == "option" and ("selected" in attrs or self._first):
            name, self._first = self._open[1], False
            self._fields[name] = [*(self._fields[name] if self._many else []), attrs["value"]]

    def handle_data(self, data):
        if self._open and self._open[0] == "textarea":
            self._fields[self._open[1]] = [data.removeprefix("\n")]

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self._open = None


class Tab:
    def __init__(self, office, account, address, client=None):
        if client is None:
            client = Client(enforce_csrf_checks=True)
            client.force_login(office.user(account))
        self.client, self.address = client, address
        self.show(client.get(address))

    def show(self, response):
        self.page, self.forms = response.text, Forms(response.text).found
        self.fields = self.forms.get("main", {})
        return self

    def send(self, **typed):
        """The tab stays as it was, so that the same form can be sent again."""
        return self.client.post(self.address, self.fields | typed, follow=True)

    def press(self, address, **typed):
        """A button in a table's row."""
        return self.client.post(address, self.forms["post"] | typed, follow=True)


def words(page):
    """What a page says, without its markup."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
