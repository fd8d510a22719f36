"""Parameters in words and units."""

from typing import Any

import msgspec


class About(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A parameter, or one part of it."""

    label: str
    unit: str = ""  # dollars, percent, time, fraction, or a plural noun
    help: str = ""
    choices: dict[str, str] = {}
    blank: str = ""  # what it means to leave this part out
    zero: str = ""  # what 0 means for this part, if not a number
    row: str = ""  # for a list of numbers: the word before each one's place
    parts: dict[str, "About"] = {}  # a table's columns, or a group's members

    @classmethod
    def unknown(cls, name: str) -> "About":
        return cls(name.replace("_", " ").capitalize())

    def lines(self, value: Any) -> list[str]:
        """A value, with a line for each of its rows."""
        if isinstance(value, dict):
            return [
                f"{part.label}{', ' + line[0].lower() + line[1:] if part.row else ': ' + line}"
                for name, part in self.parts.items()
                for line in part.lines(value.get(name))
            ]
        if not isinstance(value, list | tuple) or self.unit == "fraction":
            return [self.words(value)]
        if self.parts:
            return [", ".join(self._cells(row)).capitalize() for row in value] or ["none"]
        return [
            f"{self.row} {place}{' or more' * (place == len(value))}: {self.words(item)}"
            for place, item in enumerate(value, 1)
        ]

    def _cells(self, row: dict[str, Any]) -> list[str]:
        return [part._cell(row.get(name)) for name, part in self.parts.items()]

    def _cell(self, value: Any) -> str:
        if value is None:
            return self.blank
        return self.zero if self.zero and value == 0 else f"{self.label} {self.words(value)}"

    def words(self, value: Any) -> str:
        if isinstance(value, bool):
            return "on" if value else "off"
        number = f"{value:,}" if isinstance(value, int) else str(value)
        match self.unit:
            case "dollars":
                return f"${number}"
            case "percent":
                return f"{number}%"
            case "fraction":
                return f"{value[0]}/{value[1]}"
            case "time" | "":
                return self.choices.get(number, number)
        return f"{number} {self.unit.removesuffix('s') if value == 1 else self.unit}"
