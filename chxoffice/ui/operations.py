"""An operation is a button, a form, and one call to a service.

It is declared once, and the admin, the member pages and the API each put their own face on it.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models import Model
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render

from chxoffice.core import audit
from chxoffice.core.models import AuditEntry
from chxoffice.core.retries import AlreadyDone
from chxoffice.core.roles import Role, either, require
from chxoffice.ui import unsent
from chxoffice.ui.forms import Form

Method = Callable[..., Any]
Why = str | Callable[[Any, Any], str]  # given the user and the object


@dataclass(frozen=True)
class Operation:
    label: str
    form: type[Form]
    roles: Sequence[Role]
    when: Callable[[Any, Any], object]  # given the user and the object: is the button shown?
    on_list: bool
    help: str
    run: Method
    lifts: str = ""  # the audit action that it undoes, so that an old tab cannot undo a later one
    why: Why = ""  # what a page says in the button's place
    done: str = ""  # what the next page says, if the audit log's own words will not do


def operation(
    label: str,
    form: type[Form] = Form,
    *,
    roles: Sequence[Role] = (Role.OPERATOR,),
    when: Callable[[Any, Any], object] = lambda user, subject: True,
    on_list: bool = False,
    lifts: str = "",
    why: Why = "",
    done: str = "",
) -> Callable[[Method], Operation]:
    """Make a method an operation, with its docstring as the form's introduction.

    It is called with the request, the object (unless `on_list`) and the form's fields. It may
    return a response, or an object whose page comes next.
    """
    words = lifts, why, done
    return lambda run: Operation(label, form, roles, when, on_list, run.__doc__ or "", run, *words)


class Operations:
    @classmethod
    def add_operation(cls, operation: Operation) -> Operation:
        """A decorator, for an app above this one."""
        setattr(cls, operation.run.__name__, operation)
        return operation

    def after_operation(self) -> None:
        """Called once an operation has committed."""

    def stage(self, subject: Any) -> str:
        """Where the subject stands. A form that was drawn at another stage asks again."""
        return ""

    def operations(self) -> dict[str, Operation]:
        """The most specific class's come first."""
        names = dict.fromkeys(name for cls in type(self).__mro__ for name in vars(cls))
        found = {name: getattr(type(self), name, None) for name in names}
        return {name: value for name, value in found.items() if isinstance(value, Operation)}

    def offered(self, user: Any, subject: Model | None) -> dict[str, Operation]:
        return {
            name: operation
            for name, operation in self.operations().items()
            if operation.on_list == (subject is None)
            and user.has_role(*operation.roles)
            and operation.when(user, subject)
        }

    def withheld(
        self, user: Any, subject: Model | None, side: Sequence[Role]
    ) -> list[tuple[str, str]]:
        """Each action of these roles that has no button for this user now, and why."""
        offered = self.offered(user, subject)
        return [
            (operation.label, why_not(operation, user, subject, side))
            for name, operation in self.operations().items()
            if operation.on_list == (subject is None)
            and name not in offered
            and not set(side).isdisjoint(operation.roles)
        ]

    def say_done(self, entries: Sequence[AuditEntry]) -> str:
        """What an operation did, from the audit entries that it wrote."""
        return f"{entries[0].action}: {entries[0].subject}."

    def permitted(self, user: Any, name: str, subject: Model | None) -> Operation:
        operation = self.operations().get(name)
        if operation is None or operation.on_list != (subject is None):
            raise Http404
        require(user, *operation.roles)
        return operation

    def call(self, operation: Operation, request: Any, subject: Any, /, **fields: Any) -> Any:
        result = operation.run(self, request, *([] if subject is None else [subject]), **fields)
        transaction.on_commit(self.after_operation)
        return result

    def form_page(
        self,
        request: Any,
        name: str,
        subject: Model | None,
        address: Callable[[Model | None], str],
        show: Callable[[dict[str, Any]], HttpResponse] | None = None,
    ) -> HttpResponse:
        """Show an operation's form, or carry it out. Only the service decides what is allowed."""
        operation, back = self.permitted(request.user, name, subject), address(subject)
        if re.fullmatch(r"(/[A-Za-z0-9-]+)+/", asked := request.GET.get("next", "")):
            back = asked
        if request.method != "POST" and not operation.when(request.user, subject):
            why = why_not(operation, request.user, subject, operation.roles)
            messages.warning(request, f"“{operation.label}” is not open to you now. {why}")
            return redirect(back)
        stage = "" if subject is None else self.stage(subject)
        stage = audit.latest(operation.lifts, subject) if operation.lifts else stage
        form = operation.form(request, subject, stage=stage, initial=request.GET.dict())
        try:
            with audit.watching() as entries:
                done = form.submit(
                    lambda **fields: self.call(operation, request, subject, **fields)
                )
            if not done:
                context = {"title": operation.label, "help": operation.help, "back": back}
                if show:
                    return show(context | {"form": form})
                return render(request, "operation.html", context | {"form": form, "about": subject})
        except AlreadyDone as repeat:
            unsent.say_repeated(request, repeat)
            return redirect(address(repeat.result) if repeat.result else back)
        if isinstance(form.result, HttpResponse):
            return form.result
        if not form.told:
            said = operation.done.format(subject=subject, result=form.result)
            said = said or (self.say_done(entries) if entries else "Nothing needed changing.")
            messages.success(request, said)
        return redirect(address(form.result) if isinstance(form.result, Model) else back)


def why_not(operation: Operation, user: Any, subject: Any, side: Sequence[Role]) -> str:
    if not user.has_role(*operation.roles):
        return f"It needs the role {either(role for role in operation.roles if role in side)}."
    return operation.why if isinstance(operation.why, str) else operation.why(user, subject)
