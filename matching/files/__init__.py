"""Files in and out: imports, market data and order flow, and reports."""
