"""What the first release had is still where it was."""

import operator
from importlib import import_module
from importlib.util import find_spec

from matching.engine import commands
from matching.engine.models.ebook import ElectronicBook
from matching.engine.session import Session
from matching.journal.engine_inputs import filed_parameters
from tests.matching.engine.harness import Pit
from tests.support.demo import ROOT

# Steps inside a model's own matching, for which it now has no use.
GONE = {"ElectronicBook.unknown_condition", "Specialist.contras"}
GONE |= {"Specialist.set_aside_barred_shorts"}


def test_every_released_name_can_be_imported():
    lines = (ROOT / "tests/fixtures/released-names.txt").read_text().splitlines()
    missing = set()
    for module, *names in map(str.split, lines):
        found = import_module(module)
        for name in names:
            try:
                operator.attrgetter(name)(found)
            except AttributeError:
                missing.add(name)
    assert missing == GONE


def test_an_old_name_is_the_very_same_thing():
    from chxoffice.core.backoffice import Desk

    from chxoffice.core import backoffice as old
    from chxoffice.ui import backoffice

    assert old is backoffice
    assert Desk is backoffice.ReadOnlyAdmin


def test_the_engine_still_shows_its_state_as_it_did():
    pit = Pit()
    pit.send("halt", reason="News")
    pit.send("member", member="ALFA", max_quantity=100)
    session, market = pit.exchange.session, pit.exchange.markets["XYZ"]
    assert (market.halt_reason, market.opened, market.closed) == ("News", True, False)
    assert market.controls_refusal("ALFA", 200, None).reason == "size_limit"
    assert str(session.hours.closes_at(session.rules)) == "2026-12-21 21:30:00+00:00"
    market.close()
    assert market.hours_refusal().reason == "closed"


def test_old_ways_of_importing_and_building():
    names = {}
    exec("from matching.engine.parameters import *", names)
    assert {"Parameters", "checked"} <= names.keys()
    assert find_spec("matching.trading.api.nonesuch") is None
    security = commands.Security(symbol="XYZ", listing_market="NYSE")
    assert ElectronicBook(Session(filed_parameters()), security).status == "closed"
