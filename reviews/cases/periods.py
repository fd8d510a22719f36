"""The shape and range of each rulebook parameter that people's procedures read."""

from datetime import date
from typing import Annotated

from msgspec import Meta, Struct

from chxoffice.rulebook import versions
from matching.engine import wire
from matching.engine.parameters import ClockTime, Percent
from matching.engine.prices import Price

Days = Annotated[int, Meta(ge=1, le=365)]
Minutes = Annotated[int, Meta(ge=1, le=7 * 24 * 60)]
Dollars = Annotated[int, Meta(ge=1, le=1_000_000)]
Schedule = Annotated[list[Dollars], Meta(min_length=1, max_length=10)]


class Band(Struct, frozen=True, forbid_unknown_fields=True):
    percent: Percent
    up_to: Price | None = None  # None: any price


class Fines(Struct, frozen=True, forbid_unknown_fields=True, rename={"quoting": "XXA 6(b)"}):
    """For each rule: the first offence, the second, and so on. The last serves for all after."""

    quoting: Schedule


class Duties(Struct, frozen=True, forbid_unknown_fields=True):
    dpm: Percent
    edpm: Percent
    market_maker: Percent


class Periods(Struct, frozen=True):
    ballot_days: Days
    reminder_percent: Percent
    registration_review_days: Days
    quoting_grace_seconds: Annotated[int, Meta(ge=0, le=24 * 60 * 60)]
    quoting_minimum_percent: Annotated[int, Meta(ge=0, le=100)]
    answer_days: Days
    hearing_notice_days: Annotated[int, Meta(ge=0, le=365)]
    hearing_earliest_time: ClockTime
    hearing_latest_time: ClockTime
    minor_fines: Fines
    other_minor_fines: Schedule
    fine_lookback_months: Annotated[int, Meta(ge=1, le=120)]
    fine_contest_days: Days
    erroneous_bands: Annotated[list[Band], Meta(min_length=1, max_length=10)]
    erroneous_request_minutes: Minutes
    erroneous_call: bool
    bands_bar_review: bool
    erroneous_documents_minutes: Minutes
    erroneous_decision_minutes: Minutes
    erroneous_size_multiple: Annotated[int, Meta(ge=1, le=1000)]
    erroneous_appeal_minutes: Minutes
    late_decision_time: ClockTime
    next_morning_appeal_time: ClockTime
    full_committee_appeal_days: Days
    disruption_minutes: Minutes
    disruption_last_time: ClockTime
    supermax_switch_day: Annotated[int, Meta(ge=1, le=15)]
    tip_off_seconds: Annotated[int, Meta(ge=1, le=600)]
    option_duties: Duties
    inquiry_days: Days
    longest_inquiry_days: Days
    largest_fine: Annotated[int, Meta(ge=1, le=1_000_000_000)]
    longest_suspension_days: Days
    suspension_delay_days: Days
    fine_payment_days: Days
    payment_reminder_days: Days
    comment_days: Days
    abbreviated_comment_days: Days
    commission_action_days: Days
    commission_extended_days: Days
    earliest_approval_days: Days
    abrogation_days: Days
    operative_delay_days: Days

    @classmethod
    def on(cls, day: date) -> "Periods":
        return wire.convert(versions.parameters(day), cls)
