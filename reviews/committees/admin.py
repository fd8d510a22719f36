from typing import Any

from django.contrib import admin

from chxoffice.core import clock
from chxoffice.core.roles import STAFF, Role
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.forms import DateInput, Form, date_field, model_fields
from chxoffice.ui.operations import operation
from reviews.committees import seats
from reviews.committees.models import Seat
from reviews.committees.procedure import committee_users

SeatFields: Any = model_fields(
    Seat, "committee", "user", "starts", "ends", starts=DateInput, ends=DateInput
)


class SeatForm(SeatFields):
    def prepare(self) -> None:
        self.fields["user"].queryset = committee_users()
        self.fields["starts"].initial = clock.today()


class EndForm(Form):
    ends = date_field("Last day", initial=clock.today)


@admin.register(Seat)
class SeatAdmin(ReadOnlyAdmin):
    section = "Members"
    roles = STAFF
    list_display = facts = ["user", "committee", "starts", "ends"]
    list_filter = ["committee"]

    @operation("Fill a seat", SeatForm, roles=[Role.SECRETARY], on_list=True)
    def appoint(self, request: Any, **fields: Any) -> Seat:
        return seats.appoint(request.user, **fields)

    @operation("End the term", EndForm, roles=[Role.SECRETARY])
    def end(self, request: Any, seat: Seat, **fields: Any) -> None:
        """Votes that are already open keep their panels."""
        seats.end(request.user, seat, **fields)
