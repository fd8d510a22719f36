"""The REST routes for trading."""
