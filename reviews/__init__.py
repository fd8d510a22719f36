"""Everything that people decide."""

import chxoffice  # noqa: F401 - it keeps moved names importable
