"""Everything that people decide."""
