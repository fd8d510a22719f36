"""Orders, trades and events as stored, and the ways in which members and staff reach them."""
