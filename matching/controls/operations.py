"""What a firm does for itself, on its page and over REST."""

from typing import Any

from django import forms
from django.contrib import messages

from chxoffice.core.retries import Told
from chxoffice.core.roles import FIRM, Role
from chxoffice.members.models import Member
from chxoffice.ui.forms import Form, WholeNumber
from chxoffice.ui.operations import Operations, operation
from chxoffice.ui.tags import duration
from matching.controls import services
from matching.engine.commands import MAX_QUANTITY, MAX_VALUE
from matching.journal import runners
from matching.journal.models import Record
from matching.securities.forms import SymbolField


class LimitsForm(Form):
    max_quantity = WholeNumber(
        label="Largest order, in shares", required=False, min_value=1, max_value=MAX_QUANTITY
    )
    max_value = WholeNumber(
        label="Largest order, in whole dollars", required=False, min_value=1, max_value=MAX_VALUE
    )
    max_percent_through = WholeNumber(
        label="Furthest price through the market, in percent",
        required=False,
        min_value=1,
        max_value=100,
    )
    prevent_self_trade = forms.BooleanField(label="Never trade with ourselves", required=False)

    needs_body = True

    def values_now(self) -> dict[str, Any]:
        return {name: getattr(self.subject, name) for name in self.fields}


class CancelAllForm(Form):
    symbol = SymbolField(required=False, help_text="Leave it empty for every security.")
    never_blank = ("symbol",)


class CancelAfterForm(Form):
    seconds = WholeNumber(min_value=0, max_value=24 * 60 * 60, help_text="0 disarms it.")

    def tell(self, result: Any) -> Told:
        seconds = self.cleaned_data["seconds"]
        said = f"Orders are cancelled in {duration(seconds)}, unless this is sent again."
        return Told(messages.SUCCESS, said if seconds else "The countdown is off.")


class FirmControls(Operations):
    def after_operation(self) -> None:
        runners.settle(seconds=5)

    @operation(
        "Cancel all orders",
        CancelAllForm,
        roles=FIRM,
        done="Cancelled the open orders of {subject}.",
    )
    def cancel_all(self, request: Any, member: Member, **fields: Any) -> Record:
        return services.cancel_all(request.user, member, **fields)

    @operation("Cancel after", CancelAfterForm, roles=FIRM)
    def cancel_after(self, request: Any, member: Member, seconds: int) -> None:
        """Unless this is sent again in time, all of the firm's orders are cancelled."""
        services.cancel_after(request.user, member, seconds=seconds)

    @operation(
        "Turn on the kill switch",
        roles=FIRM,
        when=lambda user, member: not member.blocked,
        why="It is on.",
    )
    def kill_switch(self, request: Any, member: Member) -> None:
        """It cancels all of the firm's orders, and refuses new ones until it is released."""
        services.set_kill_switch(request.user, member, on=True)

    @operation(
        "Release the kill switch",
        roles=[Role.FIRM_ADMIN],
        when=lambda user, member: member.blocked,
        lifts=services.PULLED,
        why="It is off.",
    )
    def release(self, request: Any, member: Member) -> None:
        services.set_kill_switch(request.user, member, on=False)

    @operation("Set limits", LimitsForm, roles=[Role.FIRM_ADMIN])
    def limits(self, request: Any, member: Member, **fields: Any) -> None:
        """These replace all of the present limits. One that is left out is lifted."""
        services.set_limits(request.user, member, **fields)


CONTROLS = FirmControls()
