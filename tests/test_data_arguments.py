"""Every argument of `read_data` is used, or refused by name."""

import dataclasses
import pickle

import numpy as np
import openpyxl
import pytest

from derive import Data, DeriveError, read_data
from derive.data.record import with_survivors
from derive.generated import Sample

LIST = "1\n2\n3\n"
TABLE = "time,event,cause\n1,1,a\n2,1,b\n3,0,\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return tmp_path / "data.csv"

    return save


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TABLE, {"sheet": "Sheet1"}, "no sheets; leave out --sheet"),
        *(
            (content, {role: "2"} | time, f"bare list.*--{role} '2'; leave that out")
            for role in ("status", "cause", "count")
            for content, time in ((LIST, {}), ("1 2\n3 4\n", {"time": "all"}))
        ),
        (LIST, {"causes": ["a"]}, "--causes needs a column"),
        (TABLE, {"causes": ["a"], "cause": "none"}, "--causes needs a column"),
        *(
            (TABLE, {"components": 2, "causes": bad}, "--causes must be a list")
            for bad in ("ab", {"a", "b"}, 2)
        ),
        (TABLE, {"components": 2, "causes": ["a", None]}, "each of --causes must be a word"),
        *(
            (TABLE, {"components": bad}, "components must be a whole number")
            for bad in (0, -1, 1.5, "2", None, True)
        ),
        *(
            (LIST, {"n": bad}, "--n must be a whole number")
            for bad in (5.5, "5", float("nan"), float("inf"), [5], 10**20)
        ),
        *(
            (LIST, {"n": 5, "end": bad}, "--end must be a finite number")
            for bad in ("5", float("inf"), [5], True, 10**400)
        ),
        *(
            (TABLE, {role: bad}, f"--{role} must be a column's name or number")
            for role in ("time", "status", "cause", "count")
            for bad in ("", ["time"])
        ),
        (TABLE, {"failed": ["1"]}, "--failed must be a word"),
        (TABLE, {"censored": 0}, "--censored must be a list"),
        (TABLE, {"encoding": ""}, "--encoding must be"),
        (TABLE, {"encoding": 8}, "--encoding must be"),
        (TABLE, {"sheet": 0}, "--sheet must be a sheet's name"),
        (TABLE, {"failed": "1", "censored": ["1"]}, "both --failed and --censored"),
        (
            "time,cause\n1,a\n2,b\n",
            {"components": 2, "causes": ["a", "b"], "censored": ["b"]},
            "both --causes and --censored",
        ),
        ("Failures,Suspensions\n1,5\n", {"failed": "censored"}, "no code for --failed"),
    ],
)
def test_an_argument_without_a_use_is_refused(saved, content, options, message):
    with pytest.raises(DeriveError, match=message):
        read_data(saved(content), **options)


@pytest.mark.parametrize("source", [None, [1, 2], b"data.csv", "da\0ta.csv"])
def test_the_source_is_a_path(source):
    with pytest.raises(DeriveError, match="source must be a file's path"):
        read_data(source)


def test_a_workbook_has_no_encoding_to_choose(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([1.5])
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(DeriveError, match="leave out --encoding"):
        read_data(tmp_path / "data.xlsx", encoding="cp1252")


def test_numbers_serve_as_columns_codes_and_causes(saved):
    path = saved("1.5,0,7\n2,0,4\n3,1,\n")
    data = read_data(path, np.int64(2), time=1, status=2, cause=3, failed=0, causes=[7, 4])
    assert data.sample.cause.tolist() == [1, 2, 0]
    assert data.causes == ("7", "4")


def test_a_bare_list_agrees_with_none(saved):
    data = read_data(saved(LIST), status="none", cause="none", count="none")
    assert data.sample.time.tolist() == [1, 2, 3]


@pytest.mark.parametrize(("end", "stop"), [(5, 5), (None, 3)])
def test_survivors_are_added_to_a_sample(end, stop):
    data = Data("mine", Sample(np.array([1.0, 3]), np.array([1, 1]), np.array([1.0, 2])), ("a",))
    longer = with_survivors(data, 10, end, "the sample")
    assert np.array(longer.sample).tolist() == [[1, 3, stop], [1, 1, 0], [1, 2, 7]]
    assert longer.notes[0].startswith(f"7 further units are censored at {stop}")
    for n, bad_end, message in ((2, None, "fewer"), (9, 2, "comes before"), (None, 5, "needs --n")):
        with pytest.raises(DeriveError, match=message):
            with_survivors(data, n, bad_end, "the sample")


def test_survivors_alone_need_an_end():
    empty = Data("mine", Sample(np.zeros(0), np.zeros(0), np.zeros(0)), ("a",))
    assert np.array(with_survivors(empty, 4, 9, "it").sample).tolist() == [[9], [0], [4]]
    with pytest.raises(DeriveError, match="--n needs --end"):
        with_survivors(empty, 4, None, "it")


def test_rows_are_a_tuple_of_ints(saved):
    data = read_data(saved("time\n1\n\n2\n"))
    for same in (pickle.loads(pickle.dumps(data)), dataclasses.replace(data, notes=()), data):
        assert same.rows == (2, 4)
        assert {type(row) for row in same.rows} == {int}
    assert Data("mine", data.sample, ("failure",)).rows == ()
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.rows = ()
