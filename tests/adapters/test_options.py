import pytest
import voluptuous as vol
from hypothesis import given
from hypothesis import strategies as st

from adapters.options import (
    Address,
    Boolean,
    Bytes,
    Choice,
    Duration,
    Frequency,
    Integer,
    Number,
    Range,
    Text,
    suggest,
)

BYTE, CLOCK, PROTOCOL = Integer(0, 255), Frequency("500Hz", "1MHz"), Choice("tcp", "udp", 8)
VALIDATORS = [Text(), Boolean(), PROTOCOL, BYTE, Address(), Number(), Duration(), CLOCK, Bytes()]
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=20)
    | st.text("0123456789+-.,_ exbhmskz", max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)


def short(value):
    return type(value).__name__ if callable(value) else None


@pytest.mark.parametrize(
    ("validator", "spellings", "meaning"),
    [
        (Address(), [32, "32", "0x20", "0X20", "20h", "0b10_0000", " 0x20\xa0"], 32),
        (Boolean(), [True, "on", "YES", "true", 1], True),
        (Boolean(), [False, "Off", "no", "0"], False),
        (PROTOCOL, ["TCP", " tcp"], "tcp"),
        (PROTOCOL, [8, "8"], 8),
        (Number(), [0.5, "0.5", "0,5", ".5", "5e-1", "0,500"], 0.5),
        (Duration(), ["100ms", "100 ms", "0.1s", "0,1 S", 0.1], 0.1),
        (Duration(), ["90min", "1.5h"], 5400),
        (CLOCK, ["100kHz", "100 khz", "0.1MHz", "100000Hz", 100_000], 100_000),
        (Bytes(), [[222, 1], ["0xde", "1"], "de 01", "DE01", "0xde 0x1", "de:01", b"\xde\x01"], b"\xde\x01"),
        (Text(), ["012345", " 012345 "], "012345"),
    ],
    ids=short,
)
def test_spellings_agree(validator, spellings, meaning):
    assert [validator(spelling) for spelling in spellings] == [meaning] * len(spellings)


@pytest.mark.parametrize(
    ("validator", "value", "message"),
    [
        (Address(), "020", "20 for decimal or 0x20 for hex"),
        (Address(), "0x90", "write 0x48"),
        (Address(), 3, "0x08 to 0x77"),
        (BYTE, 256, "0 to 255"),
        (BYTE, True, "not a whole number"),
        (BYTE, "٣", "not a whole number"),
        (BYTE, None, "found nothing"),
        (Boolean(), "maybe", "neither true nor false"),
        (PROTOCOL, "tpc", "Did you mean tcp"),
        (Number(), "1,000", "1000 or 1.000"),
        (Number(), "nan", "not a number"),
        (Number(), "1e999", "too large"),
        (Duration(), "100", "has no unit"),
        (Duration(), "5 parsecs", "not a duration"),
        (Duration(), float("nan"), "out of range"),
        (CLOCK, "2MHz", "500Hz to 1MHz"),
        (Bytes(), "dea", "not hex"),
        (Bytes(), [256], "0 to 255"),
        (Bytes(2), "aabbcc", "the limit is 2"),
        (Text(), " ", "empty"),
        (Text(), "a\nb", "control character"),
    ],
    ids=short,
)
def test_a_wrong_value_is_explained(validator, value, message):
    with pytest.raises(vol.Invalid, match=message):
        validator(value)


@pytest.mark.parametrize("validator", VALIDATORS, ids=short)
def test_a_huge_value_gets_a_short_message(validator):
    for value in (10**5000, "9" * 100_000, [0] * 100_000):
        with pytest.raises(vol.Invalid) as raised:
            validator(value)
        assert len(raised.value.msg) < 200


@given(ANYTHING)
def test_anything_is_refused_in_one_line_or_gives_a_value_that_passes_again(value):
    for validator in VALIDATORS:
        try:
            result = validator(value)
        except vol.Invalid as error:
            assert "\n" not in error.msg
        else:
            assert validator(result) == result


@given(st.integers(0, 255))
def test_a_number_is_the_same_in_every_base(number):
    assert {BYTE(text) for text in (str(number), hex(number), bin(number), f"{number:x}h")} == {number}


@given(st.binary(max_size=20), st.sampled_from(" :,"))
def test_hex_text_gives_its_bytes(data, separator):
    assert Bytes()(data.hex(separator)) == Bytes()(data.hex()) == Bytes()(list(data)) == data


@given(st.integers(1, 10**6))
def test_units_scale_exactly(count):
    assert Duration()(f"{count}ms") == count / 1000


def test_a_suggestion_is_the_near_miss_or_the_whole_choice():
    assert suggest("PROT", ["port", "host"]) == "Did you mean port?"
    assert suggest("xyz", ["port", "host"]) == "Choose from port, host."


def test_a_range_takes_numbers_as_people_write_them_and_its_own_result():
    assert Range()(["-40", "85,5"]) == Range()((-40.0, 85.5)) == (-40, 85.5)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        *[(wrong, "the lowest and the highest") for wrong in ("10", "1, 2", None, [], [1], [1, 2, 3], {})],
        ([5, 1], "5 is not below 1"),
        ([5, 5], "5 is not below 5"),
        (["0V", "5V"], "without a unit"),
        ([0, "nan"], "not a number"),
        ([[0], 1], "found a list"),
    ],
)
def test_a_wrong_range_says_why(value, message):
    with pytest.raises(vol.Invalid, match=message):
        Range()(value)
