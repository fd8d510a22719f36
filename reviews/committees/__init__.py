"""Seats and ballots: one way of voting for every kind of case."""
