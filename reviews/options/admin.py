from typing import Any

from django import forms
from django.contrib import admin

from chxoffice.members.models import Member
from chxoffice.ui.forms import Form, date_field
from chxoffice.ui.operations import operation
from matching.fields import PriceFormField
from matching.securities.admin import EngineAdmin
from matching.securities.forms import SymbolField
from reviews.options import services
from reviews.options.models import Appointment, OptionClass


class ClassForm(Form):
    root = forms.CharField(max_length=6, help_text="It begins the symbol of each series.")
    underlying = SymbolField()


class SeriesForm(Form):
    expires = date_field()
    right = forms.ChoiceField(choices={"call": "Call", "put": "Put"})
    strike = PriceFormField()


class AppointmentForm(Form):
    member = forms.ModelChoiceField(Member.objects.filter(kind__in=["floor", "off_floor"]))
    role = forms.ChoiceField(choices=Appointment.ROLES)


class EndForm(Form):
    appointment = forms.ModelChoiceField(Appointment.objects.none())

    def prepare(self) -> None:
        field: Any = self.fields["appointment"]
        field.queryset = self.subject.appointments.filter(ends=None)


@admin.register(OptionClass)
class OptionClassAdmin(EngineAdmin):
    section = "Specialists, options"
    list_display = facts = ["root", "underlying"]
    panels = "options/class_panels.html"

    @operation("Add a class", ClassForm, on_list=True)
    def add(self, request: Any, **fields: Any) -> OptionClass:
        return services.add_class(request.user, **fields)

    @operation("List a series", SeriesForm)
    def series(self, request: Any, option_class: OptionClass, **fields: Any) -> None:
        services.add_series(request.user, option_class, **fields)

    @operation("Appoint", AppointmentForm)
    def appoint(self, request: Any, option_class: OptionClass, **fields: Any) -> None:
        """It takes effect at once, in every series."""
        services.appoint(request.user, option_class, **fields)

    @operation("End an appointment", EndForm)
    def end(self, request: Any, option_class: OptionClass, **fields: Any) -> None:
        services.end_appointment(request.user, option_class, **fields)
