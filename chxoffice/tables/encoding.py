"""From bytes to text. A code page leaves no mark, so one that is in doubt is asked for."""

import codecs
import re
from contextlib import suppress

from chxoffice.tables.account import Account, excerpt
from chxoffice.tables.errors import BadFile

MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
)
# What spreadsheets save in. Among all that Python knows, a few words fit too many.
CODE_PAGES = [
    *(f"cp{number}" for number in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 850, 866)),
    *("mac_roman", "iso8859_2", "koi8_r", "cp932", "gb18030", "cp949", "cp950"),
]
WESTERN_ALPHABETS = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúñü", "áàâãçéêíóôõú", "àèéìíïòóùç", "åäæöøé")
WESTERN_LETTERS = "".join(WESTERN_ALPHABETS)
CENTRAL_ALPHABETS = ("áäčďéěíĺľňóôřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ")
PUNCTUATION = re.compile("[\xa0\u2018\u2019“”\u2013—…«»®™©°ºª\xb4•·µ²\xd7]")
FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*")


def decode(data: bytes, account: Account | None = None) -> str:
    """By its byte-order mark; else UTF-16 if it has that pattern, UTF-8, or Windows-1252."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadFile("This is an old .xls workbook: save it as .xlsx or CSV.")
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    head = data[:400]
    if not marked and head.count(0) > len(head) // 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise BadFile(f"The file begins as {marked.upper()} text, but is not.") from None
        if _is_mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise BadFile(f"Line {line}: It is not UTF-8, as the rest of the file is.") from None
        text = _western(data, account or Account())
    return text.lstrip("\ufeff").rstrip("\x1a")


def recode(data: bytes, encoding: str) -> bytes:
    """Text in the encoding that its sender names, as UTF-8. A workbook has its own."""
    if not encoding or data.startswith((b"PK\x03\x04", codecs.BOM_UTF8)):
        return data
    try:
        text = data.decode(encoding)
        with suppress(UnicodeDecodeError):
            if not data.isascii() and data.decode() != text and len(text) == len(data):
                raise BadFile(f"The text is UTF-8, and not {encoding}: leave out --encoding.")
        return text.encode()
    except BadFile:
        raise
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise BadFile(f"Line {line}: It is not text in the encoding {encoding}.") from None
    except (LookupError, ValueError):
        raise BadFile(f"“{excerpt(encoding)}” is not an encoding; cp1250 is one.") from None


def _is_mostly_utf8(data: bytes) -> bool:
    """A code page seldom forms a UTF-8 sequence by chance."""
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _western(data: bytes, account: Account) -> str:
    words = list(dict.fromkeys(FOREIGN_WORD.findall(data)))
    odd = (word for word in words if not _is_western(word.decode("cp1252", "replace")))
    if word := next(odd, None) or _seems_central(words):
        line = data.count(b"\n", 0, data.index(word)) + 1
        raise BadFile(
            f"Line {line}: The text is not UTF-8, and its code page does not seem to be"
            f" Windows-1252.{_guesses(data, word)} Save it as UTF-8, or name its encoding"
            " (--encoding)."
        )
    shown = ", ".join(f"“{word.decode('cp1252')[:60]}”" for word in words[:10])
    account.say(
        f"The text is not UTF-8, and was read as Windows-1252: {shown}."
        " If that is misspelt, name its encoding (--encoding)."
    )
    return data.decode("cp1252")


def _is_western(text: str) -> bool:
    """Another code page's letters come out as symbols, as stray capitals, or as accents alone."""
    if re.search("[a-z][\u2013—“”•™…][a-z]", text):  # ñ, ó, ö and others, on a Mac or under DOS
        return False
    for word in PUNCTUATION.split(text):
        if word.isascii() or word in ("€", "£", "¥", "¢", "§", "½", "¼", "¾", "±"):
            continue
        capital_within = any(c.isupper() and not c.isascii() for c in word[1:])
        # Turkish comes out with þ and ð too, but has no acute accents.
        letters = WESTERN_LETTERS + ("þðý" if re.search("[áíóú]", word) else "")
        if (capital_within and not word.isupper()) or not _fits(word.lstrip("ŠŽ"), letters):
            return False
        if len(word) > 1 and not re.search("[A-Za-z]", word):
            return False
    return True


def _seems_central(words: list[bytes]) -> bytes | None:
    """Windows-1250 gives Western letters too: a word that is Czech, say, and not Western."""
    letters = PUNCTUATION.sub("", b"".join(words).decode("cp1250", "replace"))
    for word in words if _fits(letters, *CENTRAL_ALPHABETS) else ():
        if not _fits(PUNCTUATION.sub("", word.decode("cp1252")).lstrip("ŠŽ"), *WESTERN_ALPHABETS):
            return word
    return None


def _fits(text: str, *alphabets: str) -> bool:
    accented = {c for c in text.lower() if not c.isascii()}
    return any(accented <= set(alphabet) for alphabet in alphabets)


def _guesses(data: bytes, word: bytes) -> str:
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    start = data.rfind(b"\n", 0, data.index(word)) + 1
    cells = [c for c in re.split(rb'[,;\t\r\n"]', data[start : start + 2**20]) if not c.isascii()]
    example = next((cell for cell in cells if word in cell), word)
    spellings: dict[str, str] = {}
    for match in from_bytes(b" ".join(cells[:2000]), cp_isolation=CODE_PAGES):
        with suppress(UnicodeError):
            spellings.setdefault(excerpt(example.decode(match.encoding)), match.encoding)
    likely = [f"{name} (“{word}”)" for word, name in spellings.items()][:6]
    return f" It may be {' or '.join(likely)}." if likely else ""
