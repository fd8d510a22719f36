from typing import Any

from django.contrib import admin
from django.db.models import QuerySet, Value
from django.http import HttpRequest

from chxoffice.core import clock, closures
from chxoffice.core.models import Closure
from chxoffice.core.roles import STAFF
from chxoffice.rulebook import versions
from chxoffice.ui.backoffice import ReadOnlyAdmin
from chxoffice.ui.forms import ReasonForm
from chxoffice.ui.operations import operation
from chxoffice.ui.tags import pill
from matching.journal import runners
from matching.journal.models import Partition
from matching.securities import forms, halts, services
from matching.securities.models import ListingMarket, Security


def is_halted(security: Security) -> bool:
    return bool(halts.own(security))


def _has_auctions(security: Security) -> bool:
    return security.has_open_book and versions.parameters(clock.today())["opening"] == "auction"


class EngineAdmin(ReadOnlyAdmin):
    """Its operations go through the journal, and the next page should show their effect."""

    section = "Market"
    list_display: Any = ()

    def after_operation(self) -> None:
        runners.settle(seconds=2)


@admin.register(Security)
class SecurityAdmin(EngineAdmin):
    roles = STAFF
    list_display = ["symbol", "name", "model", "listed", "primary", "status"]
    list_display += ["halt_reason", "last_sale"]
    list_select_related = ["state"]
    list_filter = ["state__status", "model", "listing_market"]
    search_fields = ["symbol", "name"]
    facts = [
        *["name", "status", "listed", "primary", "model"],
        *["round_lot", "short_sale_test", "telephone_access", "last_sale"],
    ]
    panels = "securities/halts.html"

    def panel_context(self, request: HttpRequest, subject: Security) -> dict[str, Any]:
        return {"halts": halts.of(subject)}

    def facts_of(self, security: Any) -> list[str]:
        dealing = ["specialist", "odd_lot_dealer", "auto_execution", "auto_acceptance", "supermax"]
        more = {"specialist": dealing, "dpm": ["option_class", "dpm", "edpms"]}
        return [*self.facts, *more.get(security.model, [])]

    @admin.display(description="listing market", ordering="listing_market")
    def listed(self, security: Security) -> str:
        return security.get_listing_market_display()

    @admin.display(description="primary market")
    def primary(self, security: Security) -> str:
        return ListingMarket.label_of(security.primary_market)

    @admin.display(description="short sale price test")
    def short_sale_test(self, security: Security) -> str:
        is_exempt = security.price_test == Security.PriceTest.NONE
        instead = not is_exempt and forms.in_place_of_tick_test(security.has_open_book)
        return instead or security.get_price_test_display()

    def status(self, security: Security) -> str:
        return pill(security.status)

    @admin.display(description="halted for")
    def halt_reason(self, security: Security) -> str | None:
        if security.status == "halted" and not security.holds:
            return "a pause" if security.state.paused_until else "the whole market"
        return "; ".join(hold.reason for hold in security.holds if hold.reason) or None

    def last_sale(self, security: Security) -> object:
        return security.state.last_sale if hasattr(security, "state") else None

    def telephone_access(self, security: Security) -> str:
        return ", ".join(map(str, security.nasd_participants.all()))

    @operation("Add a security", forms.NewSecurityForm, on_list=True)
    def add(self, request: Any, **fields: Any) -> Security:
        """The primary market follows from where it is listed and traded (Rule XXA 3(b))."""
        return services.add_security(request.user, **fields)

    @operation(
        "Halt the market (circuit breaker)",
        forms.MarketHaltForm,
        on_list=True,
        done="The circuit breaker has halted every security.",
    )
    def halt_market(self, request: Any, fall: int) -> None:
        """The table of Rule IX 10A sets the length of the halt, and trading resumes by itself."""
        services.halt_market(request.user, fall=fall)

    @operation(
        "Resume the market",
        ReasonForm,
        lifts="Market halted",
        on_list=True,
        when=lambda user, _: Partition.objects.exclude(halted_until=None).exists(),
        why="The market is not halted by the circuit breaker.",
        done="Ended the circuit breaker's halt. Any other halt still holds.",
    )
    def resume_market(self, request: Any, reason: str) -> None:
        """End the circuit breaker's halt before its time. Any other halt stays."""
        services.resume_market(request.user, reason=reason)

    @operation(
        "Halt for a systems failure",
        forms.AnnouncedForm,
        on_list=True,
        when=lambda user, _: not halts.for_systems(),
        why="The market is already halted for one.",
        done="Halted every security for a systems failure, and told the members.",
    )
    def halt_systems(self, request: Any, reason: str) -> None:
        """Every security is halted until you end it, overnight if need be. Cancels still work."""
        services.halt_systems(request.user, reason=reason)

    @operation(
        "End the systems halt",
        forms.AnnouncedForm,
        lifts=services.SYSTEMS_HALT,
        on_list=True,
        when=lambda user, _: halts.for_systems(),
        why="The market is not halted for a systems failure.",
        done="Ended the systems halt, and told the members. Any other halt still holds.",
    )
    def end_systems_halt(self, request: Any, reason: str) -> None:
        """Trading resumes at once, unless the circuit breaker or a security's own halt holds it."""
        services.end_systems_halt(request.user, reason=reason)

    @operation("Edit", forms.SecurityForm)
    def edit(self, request: Any, security: Security, **fields: Any) -> None:
        services.change_security(request.user, security, **fields)

    @operation(
        "MAX settings",
        forms.MaxForm,
        when=lambda user, security: security.specialist_id,
        why="It has no specialist.",
    )
    def max_settings(self, request: Any, security: Security, **fields: Any) -> None:
        services.change_security(request.user, security, **fields)

    @operation(
        "Open",
        when=lambda user, security: security.status == "not_open" and not _has_auctions(security),
        why="Only a security that has yet to open today, and does not open by auction.",
    )
    def open(self, request: Any, security: Security) -> None:
        """Record that the primary market has opened, when the feed has not said so."""
        services.open_security(request.user, security)

    @operation("Halt", ReasonForm)
    def halt(self, request: Any, security: Security, reason: str) -> None:
        """Nothing trades until every halt has ended. Cancels still work."""
        services.halt(request.user, security, reason=reason)

    @operation(
        "Resume",
        forms.ResumeForm,
        when=lambda user, security: is_halted(security),
        why="It has no halt of its own.",
    )
    def resume(self, request: Any, security: Security, **fields: Any) -> None:
        """It trades again once no other halt holds it. Resting orders have kept their places."""
        services.resume(request.user, security, **fields)


@admin.register(Closure)
class ClosureAdmin(EngineAdmin):
    roles = STAFF
    list_display = ["date", "early_close", "reason", "status"]
    list_select_related = ["reopening"]
    ordering = ["-date", "-pk"]

    def facts_of(self, closure: Any) -> list[str]:
        undoing = ["undone_at", "undone_because"] if hasattr(closure, "reopening") else []
        return [*self.list_display, *undoing, "the_day"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Closure]:
        return Closure.objects.annotate(now=Value(clock.now()))  # read once for the whole list

    def status(self, closure: Any) -> str:
        return pill(closures.status(closure, closure.now))

    def undone_at(self, closure: Closure) -> object:
        return closure.reopening.at

    def undone_because(self, closure: Closure) -> str:
        return closure.reopening.reason

    def the_day(self, closure: Closure) -> str:
        return services.hours_on(closure.date)

    @operation(
        "Add a closure",
        forms.ClosureForm,
        on_list=True,
        done="Added a closure on {result.date}, and told the members.",
    )
    def add(self, request: Any, **fields: Any) -> Closure:
        """NYSE holidays and early closes are known already. Members are sent the reason."""
        return services.add_closure(request.user, **fields)

    @operation(
        "Undo",
        forms.AnnouncedForm,
        when=lambda user, closure: closures.status(closure) == "ahead",
        why="Only a closure that is still ahead can be undone.",
    )
    def undo(self, request: Any, closure: Closure, reason: str) -> None:
        """The Exchange's own deadlines move back. Members keep the deadlines that they were given.

        A hearing that it postponed must still be set again, and a filing or an eligibility change
        takes effect on the day announced.
        """
        services.undo_closure(request.user, closure, reason=reason)
