"""Notices: posted to an inbox in the transaction of the act, and mailed after it commits."""
