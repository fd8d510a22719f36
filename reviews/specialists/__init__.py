"""SuperMAX 2000 (Rule 37(d)): approving a schedule, and removal in unusual conditions."""
