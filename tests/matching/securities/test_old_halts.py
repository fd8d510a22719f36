"""The migration that gives each halt of the first release its source."""

import importlib
from datetime import timedelta

import pytest
from django.apps import apps

from chxoffice.core import audit, clock
from matching.engine import commands
from matching.files.models import Halt
from matching.journal import intake, runners
from matching.securities.models import Security

migration = importlib.import_module("matching.files.migrations.0002_sources_of_halts")


@pytest.mark.parametrize(
    ("imported", "called", "expected"),
    [
        (["News", "Pause"], [("operator", "News"), ("operator", "Pause")], ["import", "import"]),
        (["News", "Pause"], [(None, "News"), (None, "Pause")], ["import", "import"]),
        (["News"], [("operator", "News"), ("operator", "News")], ["import", "staff"]),
        (["News"], [("operator", "News"), (None, "News")], ["staff", "import"]),
    ],
)
def test_each_halt_in_force_keeps_a_hold(office, imported, called, expected):
    security = Security.objects.get(pk="AAA")
    for age, reason in enumerate(imported, 1):
        starts = clock.now() - timedelta(minutes=age)
        Halt.objects.create(security=security, starts=starts, reason=reason, state="halted")
    for account, reason in called:
        actor = account and office.user(account)
        intake.submit(actor, [commands.Halt(symbol="AAA", reason=reason)])
        audit.record(actor, "Security halted", security, reason=reason)
    migration.part_halts(apps, None)
    assert runners.catch_up(5)
    holds = Security.objects.get(pk="AAA").holds
    assert [(hold.source, hold.reason) for hold in holds] == [
        (source, reason) for source, (_, reason) in zip(expected, called, strict=True)
    ]
