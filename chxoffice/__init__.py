"""The entry points, what every app stands on, and in `site` and `demo` the roof over them all."""

from chxoffice import _moved  # noqa: F401
