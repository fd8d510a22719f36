"""JSON in and out, with exact numbers and errors that name their field."""

import json
import re
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Any, TypeVar, overload

import msgspec

from matching.engine.prices import PLACES, Price

T = TypeVar("T")

SURROGATE = re.compile("[\ud800-\udfff]")
PROBLEM = re.compile(r"(?P<problem>.*?)(?: - at `\$\.?(?P<path>.*)`)?", re.DOTALL)
NAMED = re.compile(r"Object (missing required|contains unknown) field `(.*)`", re.DOTALL)
PLAINER = {
    r"Expected `int( \| null)?`, got .*": "Expected a whole number",
    r"unhashable type.*": 'Expected a decimal number, such as "20.05"',
    r"Expected `str` matching regex .*": 'Expected a time of day, such as "15:30"',
    r"Invalid enum value": "Invalid value",
    r"`int`": "a whole number",
    r"`str`": "text",
}


class Malformed(ValueError):
    """Input that is not a command. `field` is empty when the fault is in the whole."""

    def __init__(self, field: str, problem: str) -> None:
        self.field, self.problem = _printable(field), _printable(problem)
        super().__init__(f"{self.field}: {self.problem}" if field else self.problem)


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:300])


# A market revisits few prices. With these caches most cost no Python call, and orders share them.
read_price: Any = lru_cache(maxsize=2**16, typed=True)(lambda _type, value: Price.parse(value))


def _saved_price(_type: object, value: str) -> Price:
    """No limit of input applies: a market order is saved at zero."""
    return Price(Decimal(value).scaleb(PLACES))


def restore(saved: object, shape: Any) -> Any:
    """Read back what the engine itself wrote."""
    return msgspec.convert(saved, shape, dec_hook=_saved_price)


def read_number(text: str) -> Decimal:
    try:
        return Decimal(text)
    except InvalidOperation:  # an exponent too long for Decimal
        return Decimal("NaN")


def loads(text: bytes | str) -> Any:
    """Parse JSON, keeping NaN and 1e400 for `convert` to refuse under their field's name."""
    try:
        if not isinstance(text, str):
            text = text.decode(json.detect_encoding(text), "surrogatepass")
        elif text.startswith("\ufeff"):
            json.loads(text)  # which names the mark
        return (_plain if text.isascii() and "\\u" not in text else _wary).decode(text)
    except json.JSONDecodeError as error:
        raise Malformed("", f"Not valid JSON: {error.msg} at character {error.pos + 1}") from None
    except UnicodeDecodeError:
        raise Malformed("", "Not valid JSON: the text is not UTF-8") from None
    except RecursionError:
        raise Malformed("", "Not valid JSON: nested too deeply") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = {}
    for name, value in pairs:
        if name in fields:
            raise Malformed(name, "Given twice")
        if SURROGATE.search(name + value if isinstance(value, str) else name):
            raise Malformed(name, "Not valid Unicode")
        fields[name] = value
    return fields


def _plain_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """In text that can hold no surrogate."""
    fields = dict(pairs)
    return fields if len(fields) == len(pairs) else _object(pairs)


_plain, _wary = (
    json.JSONDecoder(
        parse_int=lambda digits: int(digits) if len(digits) < 40 else Decimal(digits),
        parse_float=read_number,
        parse_constant=read_number,
        object_pairs_hook=hook,
    )
    for hook in (_plain_object, _object)
)


@overload
def convert(value: object, shape: type[T]) -> T: ...
@overload
def convert(value: object, shape: Any) -> Any: ...
def convert(value: object, shape: Any) -> Any:
    """Check parsed JSON against a shape, or raise Malformed."""
    try:
        return msgspec.convert(value, shape, dec_hook=read_price)
    except msgspec.ValidationError as error:
        if isinstance(error.__cause__, Malformed):
            raise error.__cause__ from None
        raise _explain(str(error)) from None


def _explain(message: str) -> Malformed:
    parts = PROBLEM.fullmatch(message)
    assert parts
    path, problem = parts["path"] or "", parts["problem"]
    if named := NAMED.fullmatch(problem):
        problem = "Required" if named[1] == "missing required" else "No such field"
        return Malformed(f"{path}.{named[2]}" if path else named[2], problem)
    for pattern, words in PLAINER.items():
        problem = re.sub(pattern, words, problem)
    return Malformed(path, problem.replace("`", ""))


@lru_cache(maxsize=2**16, typed=True)
def _write_price(value: object) -> str:
    if not isinstance(value, Price):
        raise NotImplementedError(f"{type(value)} has no JSON form")
    return str(value)


def to_builtins(value: object) -> Any:
    return msgspec.json.decode(encode(value))


_encoder = msgspec.json.Encoder(enc_hook=_write_price)
encode = _encoder.encode
encode_lines = _encoder.encode_lines
encode_sorted = msgspec.json.Encoder(enc_hook=_write_price, order="deterministic").encode
