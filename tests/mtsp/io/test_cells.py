"""The first steps of reading a table, each alone: its rows, their numbers, and the lines above them."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtsp import InputError
from mtsp.io.tables.numbers import NumberFormat, StoredNumber, whole
from mtsp.io.tables.preamble import account_for
from mtsp.io.tables.rows import Row, split_rows
from mtsp.io.text import Text


def text_of(content=""):
    return Text(Path("t.csv"), content)


@pytest.mark.parametrize(
    ("content", "separator", "rows"),
    [
        ("a,1,2\n\nb,3,4,,\n", ",", {1: ["a", "1", "2"], 3: ["b", "3", "4"]}),
        ("a;1,5;2,5\nb;3;4\n", ";", {1: ["a", "1,5", "2,5"], 2: ["b", "3", "4"]}),
        ("1,5  2,5\n3,5 4,5\n", " ", {1: ["1,5", "2,5"], 2: ["3,5", "4,5"]}),
        ('"York, New",1,2\n', ",", {1: ["York, New", "1", "2"]}),
        ("sep=|\na b|1|2\n", "|", {2: ["a b", "1", "2"]}),
        ("# a remark\n#7\t1\t2\n", "\t", {2: ["#7", "1", "2"]}),
        (',,a,="01",\'2\n,,b,3,4\n', ",", {1: ["a", "01", "2"], 2: ["b", "3", "4"]}),
    ],
)
def test_rows_keep_their_lines_and_lose_their_wrapping(content, separator, rows):
    table = split_rows(text_of(content))
    assert (table.separator, dict(table.rows)) == (separator, rows)


def test_an_open_quote_is_refused_at_its_own_line():
    with pytest.raises(InputError, match="line 2: a quotation mark opens here"):
        split_rows(text_of('a,1,2\n"b,3,4\n' + "c,5,6\n" * 9))


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]),
)
def test_numbers_read_the_same_under_any_marks(hundredths, marks):
    decimal, grouping = marks
    cells = [f"{value / 100:,.2f}".translate({ord("."): decimal, ord(","): grouping}) for value in hundredths]
    numbers = NumberFormat.infer(text_of(), ";", enumerate(cells, 1))
    assert [numbers.parse(1, cell, "x") for cell in cells] == [value / 100 for value in hundredths]


@pytest.mark.parametrize(
    ("separator", "cells", "message"),
    [
        (";", ["7", "1.500"], "line 2: the mark in '1.500' could set off decimals or thousands"),
        ("\t", ["1,500"], "line 1: the mark in '1,500' could"),
        (";", ["1.125", "3,5"], "line 1: '3,5' has a decimal comma, so the point in '1.125'"),
    ],
)
def test_a_mark_with_two_readings_is_refused(separator, cells, message):
    with pytest.raises(InputError, match=message):
        NumberFormat.infer(text_of(), separator, enumerate(cells, 1))


def test_degrees_and_stored_numbers_have_one_reading():
    numbers = NumberFormat.infer(text_of(), ";", [(1, "39,925")], may_group=False)
    assert [numbers.parse(1, cell, "x") for cell in ("39,925", StoredNumber("1.125"))] == [39.925, 1.125]


def test_a_whole_number_is_never_taken_from_one_with_thousands():
    assert [whole(cell) for cell in ("7", "7.0", "7.000e+00", "7.000", "7.5", "٧")] == [
        7,
        7,
        7,
        None,
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("lines", "metric", "salesmen", "understood"),
    [
        (["Our towns", "50"], None, None, {2}),
        (["51 3"], None, 3, {1}),
        (["mtsp51 EUC_2D 5"], "real", 5, {1}),
        (["NUMBER CAPACITY", "25 200"], None, 25, {1, 2}),
    ],
)
def test_what_the_lines_above_51_cities_state(lines, metric, salesmen, understood):
    found = account_for(text_of(), [Row(k, line.split()) for k, line in enumerate(lines, 1)], 51)
    assert (found.metric, found.salesmen, found.lines) == (metric, salesmen, understood)


def test_a_count_above_the_cities_that_follow_is_refused():
    with pytest.raises(InputError, match="Is the file truncated"):
        account_for(text_of(), [Row(1, ["76"])], 51)
