"""The matching engine: commands in, events out.

It has no clock, no randomness, no I/O and no floats, and it imports nothing else of the project.
The same commands always give the same events.
"""

from matching.engine import rulebook  # noqa: F401 - so that every rule's parameters are declared
