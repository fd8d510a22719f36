import pytest

from matching.engine import wire


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('{"a": 1, "a": 1}', "a: Given twice"),
        ('[{"é": {"a": 1, "a": 2}}]', "a: Given twice"),
        ('{"a": "\\ud800"}', "a: Not valid Unicode"),
        ('{"a": "\\ud800"}'.encode("utf-16-le"), "a: Not valid Unicode"),
        (b'{"a": "\xed\xa0\x80"}', "a: Not valid Unicode"),
        (b'{"a": "\xff"}', "not UTF-8"),
        ("\ufeff{}", "BOM"),
    ],
)
def test_json_that_could_be_misread_is_refused(text, said):
    with pytest.raises(wire.Malformed, match=said):
        wire.loads(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_numbers_stay_exact_in_any_encoding(encoding):
    assert str(wire.loads('{"é": 20.10}'.encode(encoding))["é"]) == "20.10"
