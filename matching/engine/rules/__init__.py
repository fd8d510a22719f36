"""The rules that every model obeys. Each module here is found by itself: see `rule.Rule`."""
