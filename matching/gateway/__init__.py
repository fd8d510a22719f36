"""Connections in, commands out: REST, the WebSocket and FIX."""
