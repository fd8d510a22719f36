"""Orders, trades and events as stored, their services, and their pages."""
