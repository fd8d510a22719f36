"""Readers of the journal: replay, what-if, quoting, episodes, surveillance. They store nothing."""
