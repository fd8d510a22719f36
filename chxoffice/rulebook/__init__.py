"""The rules that the product enforces, and their parameters."""
