"""What a reader was given and did not use, or had to assume, in sentences for whoever sent it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

MOST_NAMED = 100


class Account:
    def __init__(self) -> None:
        self.unit = "line"  # what the file is made of
        self.skipped: Counter[str] = Counter()
        self._remarks: dict[str, None] = {}
        self._rows: defaultdict[str, dict[int, str]] = defaultdict(dict)

    def say(self, remark: str) -> None:
        self._remarks[remark] = None

    def mark(self, line: int, remark: str, label: str = "") -> None:
        """A remark that is made once, with every line that it is true of."""
        self._rows[remark][line] = label

    def leave_out(self, line: int, what: str, label: str = "") -> None:
        """`what` ends in a noun that takes an s."""
        self.skipped[what] += 1
        self.mark(line, what, label)

    def notes(self) -> list[str]:
        notes = list(self._remarks)
        for remark, rows in self._rows.items():
            if count := self.skipped[remark]:
                remark = f"Left out, {counted(count, remark)}"
            notes.append(f"{remark}: {self.unit}{'s' if len(rows) > 1 else ''} {_places(rows)}.")
        return notes


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(names: Iterable[str]) -> str:
    return ", ".join(f"“{excerpt(name)}”" for name in names)


def excerpt(text: str) -> str:
    """Short, and safe to print on a terminal."""
    return "".join(c if c.isprintable() else " " for c in text[:60]) + "…" * (len(text) > 60)


def _places(rows: dict[int, str]) -> str:
    runs: list[list[int]] = []
    for line in sorted(rows):
        if runs and runs[-1][-1] == line - 1 and not (rows[line] or rows[line - 1]):
            runs[-1].append(line)
        else:
            runs.append([line])

    def name(run: Sequence[int]) -> str:
        label = f" ({excerpt(rows[run[0]])})" if rows[run[0]] else ""
        return f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}{label}"

    most = MOST_NAMED if any(rows.values()) else MOST_NAMED // 5
    more = sum(map(len, runs[most:]))
    return ", ".join(map(name, runs[:most])) + (f" and {more:,} more" if more else "")
