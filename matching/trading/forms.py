import secrets
from typing import Any, cast

from django import forms
from django.contrib import messages

from chxoffice.core import clock
from chxoffice.core.errors import Refused
from chxoffice.core.retries import Told
from chxoffice.members.models import Member
from chxoffice.rulebook import versions
from chxoffice.ui.forms import Form, WholeNumber
from matching.engine import kinds
from matching.engine.commands import MAX_QUANTITY
from matching.engine.models import MODELS
from matching.fields import PriceFormField
from matching.securities.lookup import stored
from matching.securities.models import Security
from matching.trading import story
from matching.trading.outcomes import Outcome

SIDES = {
    "buy": "Buy",
    "sell": "Sell",
    "sell_short": "Short",
    "sell_short_exempt": "Short exempt",
}
TIMES_IN_FORCE = {"day": "Day", "ioc": "Immediate or cancel", "fok": "Fill or kill"}
ACCOUNT_TYPES = {
    "A": "A: agency",
    "I": "I: individual investor",
    "J": "J: index arbitrage for an individual",
    "K": "K: index arbitrage for another customer",
    "U": "U: other program trade for an individual",
    "Y": "Y: other program trade for another customer",
    "P": "P: professional",
    "D": "D: index arbitrage for a member",
    "C": "C: other program trade for a member",
    "Z": "Z: professional, executed automatically",
    "E": "E: CHXpress",
}
CROSSES = {"plain": "Plain", "size": "With size", "yield": "Yield", "midpoint": "Midpoint"}
YIELDING = {"": "—", "buy": "The buy side", "sell": "The sell side", "either": "Either side"}
EXTRAS = {"display": "matching_system", "account_type": "specialist", "preferred": "dpm"}


def crosses_in(security: Security) -> dict[str, str]:
    takes = MODELS[security.model].takes
    return {kind: label for kind, label in CROSSES.items() if kinds.CROSSES[kind] in takes}


SWITCHES = {  # by a ticket's field and choice
    "tif": {"ioc": "immediate_or_cancel", "fok": "fill_or_kill"},
    "account_type": {"E": "chxpress"},
    "kind": {
        "plain": "plain_cross",
        "size": "cross_with_size",
        "yield": "yield_cross",
        "midpoint": "midpoint_cross",
    },
}


def in_force(field: str, choices: dict[str, str], rules: dict[str, Any]) -> dict[str, str]:
    switches = SWITCHES[field]
    return {c: label for c, label in choices.items() if c not in switches or rules[switches[c]]}


def new_id() -> str:
    """Given when the form is drawn, so that sending it twice enters one order."""
    return f"w-{secrets.token_hex(4)}"


def unless_rejected(outcome: Outcome) -> Outcome:
    """For a form, a rejection is an error to show beside the fields."""
    if outcome.status == "rejected":
        raise Refused(outcome.reason or "", outcome.rule or "", outcome.detail or "")
    return outcome


def told(outcome: Outcome, side: str, unit: str = "shares") -> Told:
    if outcome.status == "pending":
        return Told(messages.WARNING, f"Order {outcome.id}: received, and waiting for the engine.")
    said = [story.sentence(event, side, unit) for event in outcome.events]
    if len(said) > 5:
        said[3:-1] = [f"… {len(said) - 4} more …"]
    unasked = outcome.status == "cancelled" and outcome.reason != "requested"
    if unasked:
        said.append(f"(Rule {outcome.rule})")
    level = messages.WARNING if unasked else messages.SUCCESS
    return Told(level, " ".join([f"Order {outcome.id}.", *said]))


class CommandForm(Form):
    """Its service waits for the engine, and the journal keeps a twin from running."""

    atomic = False

    def tell(self, result: Any) -> Told | None:
        return told(result, self.subject.side, self.subject.security.unit)


class SizeAndPrice(CommandForm):
    quantity = WholeNumber(min_value=1, max_value=MAX_QUANTITY)
    price = PriceFormField(label="Limit price")


class TermsForm(SizeAndPrice):
    def values_now(self) -> dict[str, Any]:
        return {"quantity": self.subject.quantity, "price": self.subject.price}

    def prepare(self) -> None:
        self.fields["price"].required = self.subject.price is not None

    def clean(self) -> dict[str, Any]:
        """Only what differs is sent, so that nothing done meanwhile is undone."""
        changes = {n: v for n, v in self.cleaned_data.items() if v not in (None, self.present[n])}
        if not changes and not self.errors:
            raise forms.ValidationError("The order already has these terms.")
        return changes


class EntryForm(SizeAndPrice):
    side = forms.ChoiceField(choices=SIDES, initial="buy", widget=forms.RadioSelect)
    id = forms.CharField(initial=new_id, widget=forms.HiddenInput)
    field_order = ["member", "symbol", "side"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """A repealed type is not shown. Sent from an old tab, the engine refuses it by its rule."""
        super().__init__(*args, **kwargs)
        rules, fields = versions.parameters(clock.today()), cast(Any, self.fields)
        for name in SWITCHES.keys() & fields.keys():
            fields[name].widget.choices = in_force(name, dict(fields[name].choices), rules)
        hidden = {
            "display": ("reserve_orders", "undisplayed_orders"),
            "yield_undisplayed": ("yield_to_undisplayed",),
            "yield_side": ("yield_cross",),
        }
        for name, switches in hidden.items():
            if not (any(map(rules.get, switches)) or self.data.get(name)):
                fields.pop(name, None)

    def tell(self, result: Any) -> Told | None:
        if isinstance(result, Outcome):
            return told(result, self.cleaned_data["side"])
        waits = "" if result else ", and is waiting for the engine"
        return Told(messages.SUCCESS, f"Order {self.cleaned_data['id']} is entered{waits}.")

    def add_error(self, field: str | None, error: Any) -> None:
        """A rejected order has used up its id, so the corrected one needs another."""
        super().add_error(field, error)
        self.data = {**dict(self.data.items()), "id": new_id()}

    def offer_market(self, price: str = "at any price") -> None:
        """On a page, a market order is a box that is ticked, never a price that is forgotten."""
        self.fields["price"].required = False
        if self.on_page:
            self.fields["price"].help_text = ""
            label = f"Market order: trade {price}"
            self.fields["market"] = forms.BooleanField(label=label, required=False)
            self.order_fields(["member", "symbol", "side", "quantity", "price", "market"])

    def clean(self) -> dict[str, Any]:
        terms = self.cleaned_data
        at_market = terms.pop("market", None)
        if at_market is not None and "price" in terms and at_market != (terms["price"] is None):
            self.add_error("price", "Give a limit price or tick “Market order”: one of the two.")
        return terms


class TicketForm(EntryForm):
    tif = forms.ChoiceField(label="Time in force", choices=TIMES_IN_FORCE)
    capacity = forms.ChoiceField(
        choices={"professional": "Professional (own account)", "agency": "Agency (a customer's)"}
    )


class ModelTicketForm(TicketForm):
    """The ticket for one security, with the conditions that its model takes."""

    display = WholeNumber(
        label="Shares to show",
        required=False,
        min_value=0,
        max_value=MAX_QUANTITY,
        help_text="Empty shows all of them; 0 shows none.",
    )
    account_type = forms.ChoiceField(choices=ACCOUNT_TYPES)
    preferred = forms.ChoiceField(label="Preferred DPM", required=False)
    post_only = forms.BooleanField(
        label="Post only: cancel it if it would trade on arrival", required=False
    )

    def prepare(self) -> None:
        security, fields = self.subject, cast(Any, self.fields)
        names = filter(None, [security.dpm_id, *security.edpms])
        fields["preferred"].choices = [("", "None"), *((name, name) for name in names)]
        for name, model in EXTRAS.items():
            if security.model != model:
                del fields[name]
        if security.model == "specialist":
            del fields["capacity"]  # the account type says it
            self.offer_market()
        elif self._offers("market", "market_orders"):
            by_auction = versions.parameters(clock.today())["opening"] == "auction"
            uncollared = ", or at any price in an auction" if by_auction else ""
            self.offer_market(f"at once within the collar{uncollared}")
        if not self._offers("post_only", "post_only_orders"):
            del fields["post_only"]

    def _offers(self, box: str, switch: str) -> bool:
        """One that an old tab has ticked is passed on, for the engine to refuse."""
        is_taken = self.subject.has_open_book and versions.parameters(clock.today())[switch]
        return bool(is_taken or self.data.get(box))

    def tell(self, result: Any) -> Told:
        return told(result, self.cleaned_data["side"], self.subject.unit)


class CrossForm(EntryForm):
    """The ticket for a cross, of the kinds that the security's model takes."""

    side: Any = None
    kind = forms.ChoiceField(label="Kind of cross", widget=forms.RadioSelect, initial="plain")
    own_account = forms.BooleanField(label="One side is for our own account", required=False)
    short = forms.BooleanField(label="The seller is short", required=False)
    yield_side = forms.ChoiceField(label="Our side, which yields", choices=YIELDING, required=False)
    yield_undisplayed = forms.BooleanField(label="Yield to undisplayed orders too", required=False)
    field_order = ["kind"]

    def prepare(self) -> None:
        fields, taken = cast(Any, self.fields), crosses_in(self.subject)
        fields["kind"].choices = taken
        fields["price"].label, fields["price"].required = "Price", "midpoint" not in taken
        if "yield" not in taken:
            del fields["yield_side"], fields["yield_undisplayed"]

    def clean(self) -> dict[str, Any]:
        terms = self.cleaned_data
        if (kind := terms.get("kind")) is None:
            return terms
        if kind == "midpoint" and terms.get("price") is not None:
            self.add_error("price", "A midpoint cross has no price of its own: leave this empty.")
        elif kind != "midpoint" and "price" in terms and terms["price"] is None:
            self.add_error("price", "Give the price at which to cross.")
        side = terms.pop("yield_side", "")
        if kind == "yield" and not side:
            self.add_error("yield_side", "Say which side is your firm's.")
        elif kind != "yield" and (side or terms.get("yield_undisplayed")):
            self.add_error("kind", "Only a yield cross yields. Choose it, or clear those fields.")
        return terms | {"type": "cross", "yield": side}

    def tell(self, result: Any) -> Told:
        return told(result, "cross", self.subject.unit)


class SymbolForm(Form):
    symbol = forms.CharField(max_length=20)

    def clean_symbol(self) -> str:
        return stored(self.cleaned_data["symbol"])


class TelephoneForm(SymbolForm, TicketForm):
    member = forms.ModelChoiceField(Member.objects.filter(kind=Member.Kind.NASD), label="Caller")


class CommitmentForm(SymbolForm, EntryForm):
    member = forms.ModelChoiceField(
        Member.objects.filter(kind=Member.Kind.ITS), label="Sending market"
    )
