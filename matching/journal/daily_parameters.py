from datetime import date

from chxoffice.rulebook import versions
from matching.engine.rulebook import Parameters


def engine_parameters(day: date) -> Parameters:
    """What the rulebook says on a day. The writer journals it as that day begins."""
    return Parameters.read(versions.parameters(day))
