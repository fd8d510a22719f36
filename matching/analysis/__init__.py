"""Readers of the journal: replay, what-if and quoting. They store nothing."""
