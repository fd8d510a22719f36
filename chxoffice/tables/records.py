"""Lists that are published as JSON or RSS, as a line of headings and a line for each record."""

import json
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from chxoffice.tables.account import Account, quoted
from chxoffice.tables.errors import BadFile

Lines = Iterator[tuple[int, list[str]]]

MAX_FIELDS = 200


def from_json(text: str, account: Account) -> Lines:
    """`fields` and `data`, as the SEC has them; or objects, in a list or under their numbers."""
    try:
        found = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise BadFile(f"Line {error.lineno}: It is not valid JSON: {error.msg}.") from None
    except RecursionError:
        raise BadFile("The JSON is nested too deeply.") from None
    while isinstance(found, dict):
        if isinstance(found.get("fields"), list) and isinstance(found.get("data"), list):
            _name_others(found, account, "fields", "data")
            rows = [found["fields"], *found["data"]]
            if all(isinstance(row, list) for row in rows):
                return enumerate([_cell(value) for value in row] for row in rows)
            break
        if wrapper := next((name for name in ("data", "rows") if name in found), None):
            _name_others(found, account, wrapper)
            found = found[wrapper]
        else:
            found = list(found.values())
    if not (isinstance(found, list) and all(isinstance(each, dict) for each in found)):
        raise BadFile("The JSON is not a list of objects, and has no `fields` and `data` lists.")
    return _lines(found)


def from_rss(text: str) -> Lines:
    """Nasdaq's halts: each `item` has an element for each column."""
    if "<rss" not in text[:2000] or "<!DOCTYPE" in text:
        raise BadFile("This is a web page or XML, and not an RSS feed: save its table as CSV.")
    try:
        items = ElementTree.fromstring(text).iter("item")
    except (ElementTree.ParseError, ValueError) as error:
        raise BadFile(f"The RSS feed cannot be read: {error}.") from None
    return _lines(
        [_object([(each.tag.rpartition("}")[2], each.text) for each in item]) for item in items]
    )


def _lines(records: list[dict[str, Any]]) -> Lines:
    header = list(dict.fromkeys(name for record in records for name in record))
    if not records:
        raise BadFile("The file has no records.")
    if len(header) > MAX_FIELDS:
        raise BadFile(f"The file is over the limit of {MAX_FIELDS} columns.")
    yield 0, list(map(_cell, header))
    for number, record in enumerate(records, 1):
        yield number, [_cell(record.get(name)) for name in header]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise BadFile(f"A record has {quoted([name])} twice.")
        found[name] = value
    return found


def _cell(value: object) -> str:
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value)
    return text.encode(errors="backslashreplace").decode()  # JSON can spell half a character


def _name_others(found: dict[str, Any], account: Account, *used: str) -> None:
    if others := [name for name in found if name not in used]:
        account.say(f"Parts of the JSON not used: {quoted(others)}.")
