"""The entry points, what every app stands on, and in `site` and `demo` the roof over them all."""
