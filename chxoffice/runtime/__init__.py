"""Processes and connections. Nothing here knows that it runs an exchange."""
