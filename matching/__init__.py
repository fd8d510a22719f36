"""The market: the engine, its journal, and the securities, orders and trades around it."""
