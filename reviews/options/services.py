from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import audit, clock
from chxoffice.core.citations import rule_url
from chxoffice.core.roles import Role, require
from chxoffice.members.models import Member, User
from chxoffice.notices import services as notices
from matching.engine.prices import Price
from matching.securities import services as securities
from matching.securities.models import Security
from reviews.options.models import Appointment, OptionClass


@transaction.atomic
def add_class(actor: User, *, root: str, underlying: Security) -> OptionClass:
    require(actor, Role.OPERATOR)
    option_class = OptionClass(root=root.upper(), underlying=underlying)
    option_class.full_clean()
    option_class.save(force_insert=True)
    audit.record(actor, "Options class added", option_class)
    return option_class


@transaction.atomic
def add_series(
    actor: User, option_class: OptionClass, *, expires: date, right: str, strike: Price
) -> Security:
    """Its symbol is the root, the expiry, C or P, and the strike: AAA270115C50."""
    option_class = _locked(actor, option_class)
    if expires < clock.today():
        raise ValidationError({"expires": "That day is past."})
    dollars = str(strike).rstrip("0").rstrip(".")
    return securities.add_security(
        actor,
        symbol=f"{option_class.root}{expires:%y%m%d}{right[0].upper()}{dollars}",
        name=f"{option_class.underlying_id} {expires} ${strike} {right}",
        listing_market="CBOE",
        round_lot=1,
        model=Security.Model.DPM,
        option_class=option_class.root,
        **_complex(option_class),
    )


@transaction.atomic
def appoint(actor: User, option_class: OptionClass, *, member: Member, role: str) -> None:
    option_class = _locked(actor, option_class)
    current = option_class.appointments.filter(ends=None)
    if not member.is_member or current.filter(member=member).exists():
        raise ValidationError({"member": "Choose a member that has no appointment in this class."})
    if role == "dpm" and current.filter(role="dpm").exists():
        raise ValidationError({"role": "A class has one DPM: end that appointment first."})
    made = option_class.appointments.create(member=member, role=role, starts=clock.now())
    _announce(actor, option_class, made, "Appointed")


@transaction.atomic
def end_appointment(actor: User, option_class: OptionClass, *, appointment: Appointment) -> None:
    option_class = _locked(actor, option_class)
    if option_class.appointments.filter(pk=appointment.pk, ends=None).update(ends=clock.now()):
        _announce(actor, option_class, appointment, "Appointment ended")


def _announce(actor: User, option_class: OptionClass, appointment: Appointment, what: str) -> None:
    members = _complex(option_class)
    for series in option_class.series().select_for_update(no_key=True):
        series.dpm_id, series.edpms = members["dpm_id"], members["edpms"]
        securities.save(actor, series)
    audit.record(actor, what, option_class, appointment=appointment)
    subject = f"{what}: {appointment.get_role_display()} in {option_class}"
    rule = appointment.rule
    notices.post(appointment.member, subject, f"Its duties are in Rule {rule}.", rule_url(rule))


def _complex(option_class: OptionClass) -> dict[str, Any]:
    current = list(option_class.appointments.filter(ends=None))
    return {
        "dpm_id": next((a.member_id for a in current if a.role == "dpm"), None),
        "edpms": [a.member_id for a in current if a.role == "edpm"],
    }


def _locked(actor: User, option_class: OptionClass) -> OptionClass:
    require(actor, Role.OPERATOR)
    return OptionClass.objects.select_for_update(no_key=True).get(pk=option_class.pk)
