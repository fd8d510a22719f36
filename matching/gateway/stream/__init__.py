"""The WebSocket: books, trades, a member's own events, and order entry."""
