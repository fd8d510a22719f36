"""The market: the engine, its journal, and the securities, orders and trades around it."""

import chxoffice  # noqa: F401 - it keeps moved names importable
