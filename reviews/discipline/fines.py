from datetime import date

from dateutil.relativedelta import relativedelta
from django.db import transaction

from chxoffice.core.errors import Refused
from chxoffice.core.roles import require
from chxoffice.members.models import User
from chxoffice.rulebook import services as rulebook
from reviews.cases import deadlines, timeliness
from reviews.cases import services as cases
from reviews.cases.periods import Periods
from reviews.committees import ballots
from reviews.committees.models import Committee
from reviews.discipline.models import ENFORCERS, Fine
from reviews.discipline.proceedings import attach_evidence, require_breach
from reviews.registrations.models import QuotingDay

RULE = "XII 9"


@transaction.atomic
def impose(actor: User, *, breach: QuotingDay) -> Fine:
    """The schedule in force on the day of the breach sets the amount."""
    require(actor, *ENFORCERS)
    rulebook.require_in_force(RULE)
    member = cases.lock_member(breach.registration.member_id)
    require_breach(breach, RULE)
    if Fine.objects.filter(breach=breach).exists():
        raise Refused("already_fined", RULE, "That breach has been fined.")
    rules = Periods.on(breach.day)
    fined = Fine.objects.filter(member=member).exclude(status="dismissed")
    days = list(fined.values_list("breach__day", flat=True))
    offence = _offence(breach.day, days, relativedelta(months=rules.fine_lookback_months))
    dollars = rules.minor_fines.quoting[:offence][-1]

    fine = Fine(member=member, breach=breach, offence=offence, dollars=dollars)
    cases.begin(fine, f"${dollars:,} fine for quoting: {breach}", [member], "imposed")
    attach_evidence(fine, breach)
    label, period = "Contesting the fine", fine.rules.fine_contest_days
    due = deadlines.start(fine, "contest", label, RULE, member, business_days=period).due_at
    cases.decide(
        fine,
        actor,
        outcome="fine",
        summary=f"{member} is fined ${dollars:,}.",
        reasons=f"Its market was two-sided for {breach.record.percent} of the time, against Rule"
        f" XXA 6(b). This is offence {offence} in {rules.fine_lookback_months} months.",
        rule=RULE,
        recourse=f"You may contest the fine until {cases.spoken(due)}.",
    )
    return fine


def _offence(day: date, fined: list[date], span: relativedelta) -> int:
    """Count in the fullest rolling period that holds the day, so fines may come in any order."""
    ends = [end for end in (day, *fined) if end - span < day <= end]
    return 1 + max(sum(end - span < other <= end for other in fined) for end in ends)


timeliness.in_business_days("contest", "fine_contest_days")
deadlines.ON_LAPSE["contest"] = lambda fine: cases.move(fine, "final", closed=True)


@transaction.atomic
def contest(actor: User, fine: Fine, *, reasons: str) -> None:
    fine = cases.lock(fine)
    cases.own_firm(actor, fine)
    deadlines.check(fine, "contest")
    cases.expect(fine, RULE, "imposed")
    deadlines.use(fine, "contest")
    cases.move(fine, "contested")
    cases.note(fine, actor, f"Fine contested\n{reasons}", RULE)
    ballots.put(fine, actor, "fine")


@ballots.question("fine", Committee.FLOOR, "uphold", "dismiss", need_reasons=("uphold",))
def _decided(fine: Fine, verdict: ballots.Verdict) -> None:
    status = "upheld" if verdict.choice == "uphold" else "dismissed"
    cases.move(fine, status, closed=True)
    verdict.publish(fine, f"The fine is {status}.", RULE)
