"""Changing the rules: Form 19b-4 filings, their effect, and trying them on past days."""
