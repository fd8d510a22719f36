"""What the readers of market data and order flow share."""

from collections.abc import Sequence
from pathlib import Path

from chxoffice.core.tables.reading import MOST_FAULTS
from chxoffice.core.tables.text import MAX_FILE_BYTES, BadFile, Line


def read_file(path: Path) -> bytes:
    """Enough to tell that it is past the limit, and no more."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BadFile(f"{path}: {error.strerror}.") from None


def dollars(ten_thousandths: int) -> str:
    return f"{ten_thousandths // 10_000}.{ten_thousandths % 10_000:04}"


def speed(text: str) -> float:
    if not 0 <= float(text) < 1e9:
        raise ValueError(text)
    return float(text)


def integers(lines: list[Line], columns: Sequence[str | None]) -> list[list[int]]:
    """The named columns of each line. One called `seconds` is read as milliseconds."""
    rows, faults = [], []
    for number, cells in lines:
        if len(cells) != len(columns):
            faults.append(f"Line {number}: It has {len(cells)} cells, not {len(columns)}.")
            continue
        row = []
        for name, cell in zip(columns, cells, strict=True):
            whole, _, fraction = cell.replace(",", ".").partition(".")
            try:
                if name and fraction and not fraction.isdecimal():
                    raise ValueError
                if name == "seconds":
                    row.append(int(whole + fraction.ljust(3, "0")[:3]))
                elif name:
                    row.append(int(cell if fraction.strip("0") else whole))
                if name in ("seconds", "time") and not 0 <= row[-1] < 86_400_000:
                    raise ValueError
            except ValueError:
                faults.append(f"Line {number}, column “{name}”: “{cell[:40]}” will not do.")
        rows.append(row)
    if faults:
        raise BadFile(*faults[:MOST_FAULTS])
    return rows
