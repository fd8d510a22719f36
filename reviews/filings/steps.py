"""A filing's way through the board and the Commission."""

import datetime as dt
from collections.abc import Callable
from copy import copy
from itertools import pairwise
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction

from chxoffice.core import calendar, clock
from chxoffice.core.errors import Refused
from chxoffice.core.roles import Role, require
from chxoffice.members.models import User
from chxoffice.rulebook import repeal
from chxoffice.rulebook.models import Enactment
from reviews.cases import deadlines
from reviews.cases import services as cases
from reviews.filings import announcing, effect, proposals, rule_changes
from reviews.filings.models import ENDED, PENDING, Filing, Letter, Step

Path = Filing.Path
BEFORE_COMMISSION = ("filed", "published", "proceedings")
IN_FORCE = ("approved", "effective")
DPM_PILOT = "SR-CBOE-2004-71"


class Details(NamedTuple):
    """What some steps need beside their date."""

    date: dt.date
    note: str = ""
    abbreviated: bool = False
    accelerated: bool = False
    good_cause: str = ""
    consent: bool = False
    until: dt.date | None = None
    changes: dict[str, Any] | None = None
    texts: dict[str, Any] | None = None
    adds: list[Any] | None = None
    repeals: list[Any] | None = None


def _after(day: dt.date, days: int) -> dt.date:
    return day + dt.timedelta(days=days)


def _track(filing: Filing, kind: str, label: str, day: dt.date | None, lapses: bool = True) -> None:
    """Put a statutory date on the board, in place of an earlier one of its kind."""
    deadlines.meet(filing, kind)
    if day:
        due = calendar.at(day, deadlines.END_OF_DAY)
        deadlines.start(filing, kind, label, filing.rule, Role.COUNSEL, due_at=due, lapses=lapses)


def _become_operative(filing: Filing, day: dt.date) -> None:
    filing.operative_on = day
    _track(
        filing, "operative", "The wait before it is operative", day if day > clock.today() else None
    )
    _track(filing, "pilot", "The pilot", filing.pilot_expires)
    effect.schedule(filing)


def _start_abrogation_period(filing: Filing, day: dt.date) -> None:
    filing.abrogable_until = _after(day, filing.rules.abrogation_days)
    _track(filing, "abrogation", "The period for abrogation", filing.abrogable_until)


def _filed(filing: Filing, step: Details) -> None:
    rule_changes.check(filing)  # another filing may have added the same rule since it was drafted
    filing.filed_on = step.date
    if filing.path != Path.APPROVAL:
        filing.status = "effective"
        _start_abrogation_period(filing, step.date)
        wait = filing.rules.operative_delay_days if filing.path == Path.DELAYED else 0
        _become_operative(filing, _after(step.date, wait))


def _amended(filing: Filing, step: Details) -> None:
    before, force = _proposal(filing), _force(filing)
    if step.changes is not None:
        filing.changes = proposals.checked(step.changes)
    filing.texts = filing.texts if step.texts is None else step.texts
    filing.adds = filing.adds if step.adds is None else step.adds
    filing.repeals = filing.repeals if step.repeals is None else step.repeals
    rule_changes.check_edit(filing)
    if filing.status != "effective":
        return
    if before != _proposal(filing) and (settled := _settled_since(filing, step.date)):
        detail = f"It has been settled since {settled}: change it with a new filing."
        raise Refused("too_late", filing.rule, detail)
    _start_abrogation_period(filing, step.date)
    if filing.path == Path.DELAYED and force != _force(filing):
        _become_operative(filing, _after(step.date, filing.rules.operative_delay_days))
    else:
        effect.schedule(filing)


def _proposal(filing: Filing) -> tuple[object, ...]:
    return filing.changes, filing.wording, filing.headings


def _force(filing: Filing) -> tuple[object, ...]:
    """What it does beyond rewording: its values, and the rules that it ends and begins."""
    ended = {citation for citation, text in filing.wording.items() if repeal.is_reserved(text)}
    return proposals.all_changes(filing), ended, set(filing.headings)


def _settled_since(filing: Filing, day: dt.date) -> dt.date | None:
    """When the period for abrogation first ran out. A later amendment does not unsettle it."""
    days = [*filing.steps.filter(step__in=["filed", "amended"]).values_list("date", flat=True), day]
    ends = ((_after(a, filing.rules.abrogation_days), b) for a, b in pairwise(days))
    return next((end for end, following in ends if following > end), None)


def _published(filing: Filing, step: Details) -> None:
    rules = filing.rules
    filing.published_on = step.date
    days = rules.abbreviated_comment_days if step.abbreviated else rules.comment_days
    filing.comments_due = _after(step.date, days)
    _track(filing, "comments", "The period for comments", filing.comments_due)
    if filing.path == Path.APPROVAL:
        filing.status = "published"
        _await_commission(filing, _after(step.date, rules.commission_action_days))


def _await_commission(filing: Filing, day: dt.date) -> None:
    filing.action_due = day
    _track(filing, "action", "The Commission's action", day, lapses=False)


def _extended(filing: Filing, step: Details) -> None:
    assert filing.published_on and filing.action_due
    limit = _after(filing.published_on, filing.rules.commission_extended_days)
    until = step.until or limit
    if until <= filing.action_due:
        raise ValidationError({"until": f"The Commission has until {filing.action_due} already."})
    if until > limit and not step.consent:
        raise Refused(
            "needs_consent", filing.rule, f"Past {limit} it needs the Exchange's consent."
        )
    _await_commission(filing, until)


def _approved(filing: Filing, step: Details) -> None:
    published = filing.published_on
    earliest = published and _after(published, filing.rules.earliest_approval_days)
    if step.accelerated and not step.good_cause:
        raise ValidationError({"good_cause": "An accelerated approval states its good cause."})
    if not step.accelerated and (earliest is None or step.date < earliest):
        when = f"before {earliest}" if earliest else "before publication"
        raise Refused("too_early", filing.rule, f"An approval {when} must be accelerated.")
    rule_changes.check(filing)
    deadlines.meet(filing, "action")
    _become_operative(filing, step.date)


def _waived(filing: Filing, step: Details) -> None:
    if not filing.operative_on or step.date >= filing.operative_on:
        raise Refused("wrong_stage", "Act 19b-4(f)(6)", "There is no wait left to waive.")
    _become_operative(filing, step.date)


def _abrogated(filing: Filing, step: Details) -> None:
    if filing.abrogable_until and step.date > filing.abrogable_until:
        detail = f"It could be abrogated until {filing.abrogable_until}."
        raise Refused("too_late", "Act 19(b)(3)(A)", detail)
    effect.end(filing)


def _withdrawn(filing: Filing, step: Details) -> None:
    if Enactment.objects.filter(source=filing.number, starts__lte=clock.today()).exists():
        raise Refused("wrong_stage", filing.rule, "It is in force: change it with a new filing.")
    effect.end(filing)


def _pilot_changed(filing: Filing, until: dt.date | None) -> None:
    if filing.pilot_expires is None:
        raise Refused("wrong_stage", filing.rule, "This filing is not a pilot.")
    if filing.pilot_expires < clock.today():
        raise Refused("too_late", filing.rule, f"The pilot lapsed after {filing.pilot_expires}.")
    filing.pilot_expires = until
    _track(filing, "pilot", "The pilot", until)
    effect.schedule(filing)


def _pilot_extended(filing: Filing, step: Details) -> None:
    if not step.until or step.until <= (filing.pilot_expires or dt.date.min):
        raise ValidationError({"until": "Give the pilot's new last day, after its present one."})
    _pilot_changed(filing, step.until)


class Move(NamedTuple):
    before: tuple[str, ...]
    after: str | None  # None: the status stays, or the action sets it
    action: Callable[[Filing, Details], object] = lambda filing, step: None


MOVES = {
    "board_approved": Move(("draft",), "board_approved", lambda f, _: rule_changes.check(f)),
    "filed": Move(("board_approved",), "filed", _filed),
    "amended": Move((*BEFORE_COMMISSION, "effective"), None, _amended),
    "published": Move(("filed", "published", "effective"), None, _published),
    "extended": Move(("published",), None, _extended),
    "proceedings": Move(("published",), "proceedings", lambda f, _: deadlines.meet(f, "action")),
    "approved": Move(BEFORE_COMMISSION, "approved", _approved),
    "disapproved": Move(("published", "proceedings"), "disapproved"),
    "withdrawn": Move((*PENDING, "effective"), "withdrawn", _withdrawn),
    "waived": Move(("effective",), None, _waived),
    "abrogated": Move(("effective",), "abrogated", _abrogated),
    "pilot_extended": Move(IN_FORCE, None, _pilot_extended),
    "made_permanent": Move(IN_FORCE, None, lambda filing, _: _pilot_changed(filing, None)),
}


@transaction.atomic
def record(actor: User, filing: Filing, *, step: str, **fields: Any) -> None:
    """A step may be recorded long after its date. Its effect is never backdated."""
    require(actor, Role.COUNSEL)
    filing, move, details = cases.lock(filing), MOVES[step], Details(**fields)
    cases.expect(filing, filing.rule, *move.before)
    last = filing.steps.last()
    if details.date > clock.today() or (last and details.date < last.date):
        since = f"from {last.date} " if last else ""
        raise ValidationError({"date": f"Give a date {since}up to today."})
    if step != "amended" and any([details.changes, details.texts, details.adds, details.repeals]):
        raise ValidationError({"changes": "Only an amendment changes the proposal."})
    note = "\n".join(filter(None, [details.note, details.good_cause]))
    text = f"{step.replace('_', ' ').capitalize()} on {details.date}\n{note}"
    cases.note(filing, actor, text.strip(), filing.rule)
    filing.status = move.after or filing.status
    move.action(filing, details)
    Step.objects.create(
        filing=filing,
        step=step,
        date=details.date,
        note=note,
        changes=filing.changes,
        texts=filing.texts,
        adds=filing.adds,
        repeals=filing.repeals,
    )
    _settle(filing)
    announcing.announce(filing, step)


def _settle(filing: Filing) -> None:
    """Save it, closed if nothing more is awaited."""
    if filing.status in IN_FORCE and (filing.pilot_expires or dt.date.max) < clock.today():
        filing.status = "lapsed"
    awaited = filing.status in PENDING or filing.deadlines.filter(state="open").exists()
    cases.move(filing, closed=filing.status in ENDED or not awaited)


def _pilot_lapsed(filing: Filing) -> None:
    _settle(filing)
    announcing.announce(filing, "lapsed")


deadlines.ON_LAPSE |= dict.fromkeys(["operative", "abrogation", "comments"], _settle)
deadlines.ON_LAPSE["pilot"] = _pilot_lapsed


@transaction.atomic
def change_rules(
    actor: User,
    filing: Filing,
    change: Callable[[Filing], dict[str, Any]],
    date: dt.date | None = None,
) -> None:
    """`change` gives new fields from the present ones. Once filed, it is an amendment."""
    require(actor, Role.COUNSEL)
    filing = cases.lock(filing)
    fields, changed = change(filing), copy(filing)
    vars(changed).update(fields)
    rule_changes.check_edit(changed)
    if _proposal(changed) == _proposal(filing):
        return
    if filing.status == "draft":
        proposals.revise(actor, filing, **fields)
    else:
        record(actor, filing, step="amended", date=date or clock.today(), **fields)


@transaction.atomic
def record_letter(actor: User, filing: Filing, **fields: Any) -> None:
    """A late letter is kept too, and marked."""
    require(actor, Role.COUNSEL)
    filing = cases.lock(filing)
    if filing.filed_on is None:
        raise Refused("wrong_stage", filing.rule, "Comments come once it is filed.")
    letter = Letter.objects.create(filing=filing, **fields)
    late = " after the period" if filing.comments_due and letter.date > filing.comments_due else ""
    cases.note(filing, actor, f"Comment letter from {letter.commenter}{late}", filing.rule)


@transaction.atomic
def adopt_dpm_pilot(actor: User, *, until: dt.date) -> Filing:
    """The Preferred DPM pilot ships switched on. This makes it a pilot that ends like any other."""
    if until <= clock.today():
        raise ValidationError({"until": "Give a day after today."})
    require(actor, Role.COUNSEL)
    if Enactment.objects.filter(parameters__has_key="preferred_dpm").exists():
        raise Refused("wrong_stage", "Act 19(b)(2)", "A filing governs it: make a new filing.")
    filing = proposals.draft(
        actor,
        number=DPM_PILOT,
        description="The Preferred DPM entitlement, as a pilot",
        path=Path.APPROVAL,
        changes={"preferred_dpm": True},
        pilot_expires=until,
    )
    tomorrow = _after(clock.today(), 1)
    beneath = Enactment.objects.create(parameters={"preferred_dpm": False}, starts=tomorrow)
    filing.enactment = Enactment.objects.create(
        source=DPM_PILOT, parameters=filing.changes, starts=beneath.starts, ends=_after(until, 1)
    )
    filing.status, filing.operative_on = "approved", clock.today()
    _track(filing, "pilot", "The pilot", until)
    _settle(filing)
    return filing
