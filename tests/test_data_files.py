"""Data files as people save them give the clean file's sample, or a message with the cause."""

import datetime

import numpy as np
import openpyxl
import pytest
from data_files import CLEAN

from derive import DeriveError, read_data

WANTED = [[1.5, 20.25, 630], [2, 1, 0], [1, 2, 3]]


def test_one_cause_in_two_unicode_forms(read):
    rows = read("time,cause\n1,w\u00e9ar\n2,we\u0301ar\n3,shock\n")
    assert rows[1] == [2, 2, 1]


@pytest.fixture
def read(tmp_path):
    def reader(content, components=2, **options):
        path = tmp_path / "data.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return np.array(read_data(path, components, **options).sample).tolist()

    return reader


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.replace("wear", "wéar").encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n,,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("1.5", '"1,5"').replace("20.25", '"20,25"'),
        CLEAN.upper(),
        "Pump trial, 2024\n\n" + CLEAN,
        "id,Time (h),Failure Mode,Qty,note\n7,1.5,Wear,1,ok\n8,20.25,shock,2,\n9,630+,,3,left on\n",
        "time,censored,cause,count\n1.5,0,wear,1\n20.25,0,shock,2\n630,1,,3\n",
        "time,status,cause,count\n1.5,F,wear,1\n20.25,f,shock,2\n630,S,,3\n",
        "time,status,cause,count\n1.5,2,wear,1\n20.25,2,shock,2\n630,1,NA,3\n",
        "Hours,Root cause,No. of units\n1.5,wear,1\n20.25,shock,2\n630,No failure,3\n",
        "Operating hours,Mode,Qty\n1.5,wear,1\n20.25,shock,2\n630,Still in service,3\n",
        "time,cause,Quantity failed,Quantity suspended\n1.5,wear,1,\n20.25,shock,2,\n630,,,3\n",
        "time,failed,censored,cause,count\n1.5,1,0,wear,1\n20.25,1,0,shock,2\n630,0,1,,3\n",
        CLEAN + "\nThe test stopped at 630 h\n",
        "time,event,cause,count\n1.5,TRUE,2.0,1\n20.25,TRUE,1.0,2\n630,FALSE,0,3\n",
    ],
)
def test_variants_give_the_clean_sample(read, content):
    assert read(content) == WANTED


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Pump trial"],
        [],
        ["Hours", "Failed", "Cause", "Count"],
        [1.5, True, "wear", 1],
        [20.25, True, "shock", 2],
        [630, False, None, 3],
    ):
        book.active.append(row)
    book.create_sheet("notes").append(["nothing here"])
    book.save(tmp_path / "data.xlsx")
    assert np.array(read_data(tmp_path / "data.xlsx", 2).sample).tolist() == WANTED


def test_merged_cells_and_durations(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    book.active.append(["Time", "Cause"])
    for hours, cause in ((1.5, "wear"), (30, None), (40, "shock"), (50, None)):
        book.active.append([datetime.timedelta(hours=hours), cause])
    book.active.merge_cells("B2:B3")
    book.save(path)
    assert np.array(read_data(path, 2).sample)[:2].tolist() == [[1.5, 30, 40, 50], [2, 2, 1, 0]]
    book.active["B2"] = 1
    book.save(path)
    with pytest.raises(DeriveError, match="unmerge"):
        read_data(path, 2)


def test_a_plus_in_a_number_format_and_a_formula_without_a_value(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    for row in (["Time", "Double"], [1.5, "=2*A2"], [800, "=2*A3"]):
        book.active.append(row)
    book.active["A3"].number_format = '0"+"'
    book.save(path)
    assert np.array(read_data(path, ignore="Double").sample)[:2].tolist() == [[1.5, 800], [1, 0]]
    with pytest.raises(DeriveError, match=r"row 2.*never calculated"):
        read_data(path, cause="Double")


def test_a_column_has_one_role(read):
    with pytest.raises(DeriveError, match="Suspension"):
        read("Failures,Suspensions\n10,70\n20,80\n", 1, time="Failures")
    with pytest.raises(DeriveError, match="both the time and the count"):
        read("time\n10\n20\n", 1, time="1", count="1")


def test_two_lists_of_times(read):
    assert read("Failures,Suspensions\n1.5,630\n2,\n", 1)[:2] == [[1.5, 630, 2], [1, 0, 1]]


def test_a_life_table_from_r(read):
    rows = read("time,n.risk,n.event,n.censor\n5,9,2,0\n8,7,1,6\n", 1)
    assert [row for row in zip(*rows, strict=True) if row[2]] == [(5, 1, 2), (8, 1, 1), (8, 0, 6)]


def test_a_misspelt_code_for_censored_is_refused(read):
    with pytest.raises(DeriveError, match="parked"):
        read("time,mode\n1,a\n2,parked\n", 1, censored=["parkd"])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1.5\n2\n630+\n", {}),
        ("1.5, 2, 630+", {}),
        ("1,5 2 630+", {}),
        ("Lifetimes of 3 units\n1.5\n2\n630+\n", {}),
        ("time\n1,5\n2\n630+\n", {}),
        ("1,5\n2\n630+\n", {"decimal": ","}),
        ("1.5 2\n630+\n", {"time": "all"}),
        ("1.5\n2\n", {"n": 3, "end": 630}),
        ("1.5,1\n2,1\n630,0\n", {"time": "1", "status": "2", "failed": "1"}),
        ("time status\n1.5 0\n2 0\n630 1\n", {"failed": "0"}),
        ("Failure time (h),Suspension time (h)\n1.5,\n2,\n,630\n", {}),
        ("time,mode\n1.5,a\n2,b\n630,parked\n", {"censored": ["Parked"]}),
        ("time,status\n1.5,broke\n2,broke\n630,parked\n", {"censored": ["parked"]}),
        ("time,result\n1.5,Fail\n2,Fail\n630,Pass\n", {"status": "result"}),
        ("time,event\n1.5,T\n2,T\n630,F\n", {}),
        *(
            (f"time;{name}\n1,5;0\n2;0\n630;1\n", {})
            for name in (
                "Event (0=failure 1=suspension)",
                "Event [failed = 0, censored = 1]",
                "Event (failed=0 censored=1)",
                "Status (0 if the unit failed)",
                "Status (1: still running)",
                "Failed (0 = yes, 1 = no)",
                "Censored (1 = yes)",
                "Censored (0/1)",
                "Censored (censored: 0/1)",
                "Censored (1 if censored, 0 otherwise)",
            )
        ),
        ('time,"Censored (1=failed, 0=censored)"\n1.5,1\n2,1\n630,0\n', {}),
        ("1 = failed; 0 = suspended\ntime,event\n1.5,1\n2,1\n630,0\n", {}),
        *(
            (f"time,mode\n1.5,suspension arm\n2,stopped working\n630,{phrase}\n", {})
            for phrase in (
                "censored at end",
                "Suspended (test end)",
                "no failure observed",
                "not yet failed",
                "in operation",
            )
        ),
        ("id,Failure time,Censoring time\na,1.5,\nb,2,\nc,,630\n", {}),
        ("time,Status (F=failure S=suspension)\n1.5,F\n2,F\n630,S\n", {}),
        ("time,Failed (yes or no)\n1.5,yes\n2,yes\n630,no\n", {}),
        ("time,Censored: 0/1\n1.5,0\n2,0\n630,1\n", {"status": "2", "failed": "0"}),
        ("Time to F or S,State F or S\n1.5,F\n2,F\n630,S\n", {}),
        ("time,Ausfall\n1.5,ja\n2,ja\n630,nein\n", {"status": "Ausfall", "failed": "ja"}),
    ],
)
def test_lists_and_flags(read, content, options):
    assert read(content, 1, **options) == [[1.5, 2, 630], [1, 1, 0], [1, 1, 1]]


def test_causes_can_be_put_in_order(read):
    assert read(CLEAN, causes=["Wear", "shock"])[1] == [1, 2, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,status\n1,1\n2,0\n", "--failed"),
        ("time,event\n1,1\n2,2\n", "--failed"),
        ("time,cens\n1,1\n2,0\n", "--failed"),
        ("time,ok\n1,1\n2,0\n", "--status"),
        ("time,remarks\n1,cracked\n2,still running\n", "--status"),
        ("time,status,units\n1,F,2\n2,S,20\n", "--count"),
        ("time,failed,survived\n1,1,9\n2,1,8\n", "Failed and Suspended"),
        ("time,status,component\n1,1,a\n2,1,b\n3,0,a\n4,0,b\n", "--failed"),
        ("time,status,cause\n1,1,\n2,0,\n", "--failed"),
        ("time,Event (0=broke 1=fine)\n1,1\n2,0\n", "--failed"),
        ("time,event\n1,1\n2,0\nNote: 0 = failed and 1 = censored\n", "--failed"),
        ("time,Status (0 = failure free)\n1,1\n2,0\n", "--failed"),
        ('time,"Status (1 = failure, 2 = left censored)"\n1,1\n2,2\n', "--failed"),
        ("time,mode\n1,no fault found\n2,seal\n", "row 2.*--censored"),
        ("time,Removed\n1,2\n2,0\n", "Failed and Suspended"),
        ("time,R\n1,2\n2,0\n", "Failed and Suspended"),
        ("time,event,Still running\n1,1,0\n2,1,7\n", "Failed and Suspended"),
        ("time,Runout\n1,7.5\n2,\n", "Suspension time"),
        ("time,Censoring time\n1,70\n2,\n", "could each be the time"),
        ("time,event,weight\n1,1,4\n2,0,7\n", "--count"),
        ("time,Number of failures\n1,2\n2,1\n3,1\n", "--count"),
        ("time,Cumulative failures\n1,2\n2,5\n", "running total"),
        ("time,count,Failures\n1,2,1\n2,7,0\n", "--status"),
        ("time,events\n1,1\n2,0\n", "--status"),
        ("time,event,number at risk\n1,1,90\n2,1,89\n", "running total"),
        ("time,estado\n1,fallo\n2,censurado\n", "--status"),
        ("time,defekt\n1,ja\n2,nein\n", "--status"),
        *((f"{first}\n20\n30\n", "row 1.*looks like data") for first in ("~9", "O.5")),
        ("id,Failure time,Suspension time\na,1,9\nb,,9\n", "row 2.*one unit or two"),
        ("Failure time,Suspension time\n,9\n1,9\n", "row 3.*one unit or two"),
        ("1.5\n2\n3\n4\n7\n17.5\n", "row 6.*sum of the times"),
        ("time,mode\n1,seal\n5,parked\n5,parked\n", "--censored"),
        ("id,time\nA,1\nB,2\nTotal,3\n", "row 4.*summary"),
        ("id,time\nA,1\nB,3\nAverage,2\n", "row 4.*summary"),
        ("time,unit,status\n1,hours,F\n2,days,F\n", "several units"),
        ("time,status\n1:30,F\n2:00,S\n", "row 2.*not a number"),
        ("time,status\n1,F\n2,L\n", r"row 3, column 'status'.*--left-censored"),
        ("time,event\n1,1\n2O,1\n", r"row 3, column 'time': '2O' is not a number"),
        ("time,event\n1,1\n\n,1\n", r"row 4, column 'time': the cell is empty"),
        ("time,event\n1,1\n2,\n", "row 3.*must say whether"),
        ("time,event\n1,1\nTotal,1\n", "row 3"),
        ("time,event\n1,5,1\n", "row 2: there are more cells"),
        ("time,event\n1+,1\n", "marked as censored"),
        ("time,event,cause\n1,1,a\n2,0,a\n", "says that the unit is censored"),
        ("time;event\n1,234;1\n", "--decimal"),
        ("time;event\n1.234;1\n630;1\n", "--decimal"),
        ("time,count\n1,0.5\n", "not a whole number"),
        ("hours,days\n1,2\n", "--time"),
        ("1,1\n2,0\n", "no header"),
        ("1O\n2\n3\n", "row 1"),
        ("time\n", "no rows"),
        ("", "holds no times"),
        (b"\x00\x01\x02\x00\xff\x00\x00\x00\x81", "not text"),
        (b"PK\x03\x04broken", "not a readable"),
    ],
)
def test_doubt_stops_with_the_cause(read, content, message):
    with pytest.raises(DeriveError, match=message):
        read(content, 1)
