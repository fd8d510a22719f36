"""The shape and range of each threshold. Their values and meanings are in the rulebook."""

from collections.abc import Mapping
from typing import Annotated, Any

from msgspec import Meta, Struct
from msgspec.structs import fields

from matching.engine import wire
from matching.engine.parameters import Percent, Shares

Count = Annotated[int, Meta(ge=1, le=100_000)]
Seconds = Annotated[int, Meta(ge=1, le=600)]
Portion = Annotated[int, Meta(ge=0, le=100)]  # a percentage that may be nothing


class Thresholds(Struct, frozen=True):
    layering_ratio: Count
    layering_orders: Count
    layering_block_shares: Shares
    layering_block_ratio: Count
    layering_seconds: Seconds
    layering_filled_percent: Portion
    layering_return_percent: Portion
    layering_away_points: Count
    layering_away_cents: Count
    layering_times: Count
    layering_trades_percent: Portion
    layering_cancelled_percent: Portion
    wash_times: Count
    wash_own_percent: Percent
    wash_span_percent: Percent
    wash_day_percent: Percent
    closing_minutes: Annotated[int, Meta(ge=1, le=60)]
    closing_volume_percent: Percent
    closing_trades: Count
    closing_day_percent: Portion
    closing_rise_multiple: Count
    closing_move_points: Count
    closing_step_multiple: Count
    stuffing_rate: Count
    stuffing_multiple: Count
    stuffing_messages: Count
    stuffing_cancel_percent: Portion
    stuffing_fill_percent: Portion
    stuffing_pause_seconds: Seconds
    stuffing_idle_seconds: Seconds
    stuffing_brief_seconds: Seconds
    stuffing_longest_seconds: Seconds
    ahead_seconds: Seconds
    ahead_times: Count
    tip_off_seconds: Seconds
    tip_off_times: Count
    tip_off_percent: Percent

    @classmethod
    def read(cls, parameters: Mapping[str, Any]) -> "Thresholds":
        return wire.convert(parameters, cls)


TYPES: dict[str, Any] = {field.name: field.type for field in fields(Thresholds)}
