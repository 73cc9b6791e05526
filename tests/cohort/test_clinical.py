import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ionscape import InputError
from ionscape.cohort import (
    Columns,
    analyse_cohort,
    guess_columns,
    match_outcomes,
    read_clinical,
    sheet_of,
)
from ionscape.cohort.clinical._matching import match_names


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **columns):
        path = tmp_path / "table.csv"
        path.write_bytes(text.replace("|", "\r\n").encode(encoding))
        return read_clinical(path, **columns)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "id,time,event|a,0,1|b,12.5,0|c,1200,1",
        "Study 7;;||Patient ID;Follow-up (days);Status|a;0;Dead|b;12,5;alive||c;1.200;DEAD |",
        "Case\tAge\tER status\tOS_months\tDied|a\t6\t0\t0\tyes|b\t7\t1\t12.5\tNo|c\t5\t0\t1 200\tY",
        "sample,PFS_time,PFS_event,OS_time,OS_event|a,1,0,0,1.0|b,2,1,12.5,0.0|c,3,0,1.2e3,1.0",
        'name,OS_MONTHS,OS_STATUS|a,0,1:DECEASED|b,12.5,0:LIVING|c,"1,200",1:DECEASED',
        "id,time,Status (0=dead)|a,0 d,0|b,12.5 days,1|c,1200d,0",
        "id,time,event|a,0,1E+00|b,\uff11\uff12.5,0E+00|c,1200,\uff11",
        ",id,survival,event|0,a,0,TRUE|1,b,12.5,FALSE|2,c,1200,TRUE",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_people_save_them(read, text, encoding):
    table = read(text, encoding)
    assert (table.ids, table.time.tolist()) == (["a", "b", "c"], [0, 12.5, 1200])
    assert table.event.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        ("2020-01-02,2020-02-03 14:30", {}),
        ("2 Jan 2020,Feb 3 2020", {}),
        ("02/01/2020,03/02/2020", {"date_order": "day-first"}),
        ("1/2/20,2/3/20", {"date_order": "month-first"}),
        ("02.01.2020,03.02.2020,1|b,13.01.2020,13.01.2020", {}),
        ("01/02/2020,02/03/2020,1|b,01/13/2020,01/13/2020", {}),
    ],
)
def test_two_dates(read, dates, options):
    assert read(f"id,Surgery date,Last seen,dead|a,{dates},1", **options).time[0] == 32


def test_a_workbook_and_a_data_frame(tmp_path):
    day = datetime.datetime
    rows = [
        [7, day(2020, 1, 2), day(2020, 2, 3), True],
        [8, day(2021, 5, 5), day(2021, 5, 5), False],
    ]
    headings = ["Patient", "Diagnosis", "Last contact", "Death"]
    book = openpyxl.Workbook()
    for row in (["Our cohort"], [], headings, *rows):
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    for source in (tmp_path / "table.xlsx", pd.DataFrame(rows, columns=headings)):
        table = read_clinical(source)
        assert (table.ids, table.time.tolist(), table.event.tolist()) == (
            ["7", "8"],
            [32, 0],
            [1, 0],
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,time,event|a,1,1|b,2,0|A ,3,1", "has duplicates in rows 2 and 4"),
        ("id,time,event|a,1,1|,2,0", "'id' is missing in row 3"),
        ("id,time,event|a,1,1|b,-2,0|c,−1,0", "is negative in rows 3 and 4"),
        ("id,time,event|a,1,1|b,,0|c,NA,0|d,4,0", "'time' is missing in rows 3 and 4"),
        ("id,time,event|a,5,1|b,2,", "'event' is missing in row 3"),
        ("id,time,event|a,5,1|b,>60,0|c,3,0", "is not a number in row 3"),
        ("id,time,event|a,5 months,1|b,2 years,0", "changes its unit in row 3"),
        ("id,time,status|a,5,1|b,2,2", "unclear coding.*--event-value"),
        ("id,time,censored|a,5,1|b,2,0", "unclear coding"),
        ("id,time,alive|a,5,yes|b,2,no", "unclear coding"),
        ("id,time,vital status|a,5,1|b,2,0", "unclear coding"),
        ("id;time;event|a;1.027;1|b;20;0", "decimals or thousands in row 2"),
        ("id;time;event|a;1,5;1|b;2.5;0", "another decimal mark in row 3"),
        ("id,start,end,event|a,01/02/2020,03/04/2020,1", "with the day or with the month"),
        ("id,start,end,event|a,13/02/2020,03/14/2020,1", "is no day-first date in row 2"),
        ("id,start,end,event|a,2020-02-02,2020-01-01,1", "time is negative, in row 2"),
        ("id,days,months,event|a,30,5,1|b,60,2,0", "which column.*survival time"),
        ("id,time,HER2 status|a,30,1|b,60,0", "which column.*who died"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_user_settles_what_is_ambiguous(read):
    table = read("id;time;status|a;1.027;2|b;20;1", decimal="comma", event_values=2)
    assert table.time.tolist() == [1027, 20] and table.event.tolist() == [True, False]
    nodes = read("nr,pN|a,pN0|b,pN1|c,pN2", id="NR", outcome="pn", event_values=["pn1", "pN2"])
    assert nodes.time is None and nodes.event.tolist() == [False, True, True]
    with pytest.raises(InputError, match="is never 'ded'"):
        read("id,time,status|a,3,dead", event_values="ded")


def test_row_numbers_are_not_taken_for_identifiers():
    sheet = sheet_of({"No": [1, 2, 3], "Patient": ["x", "y", "z"], "Sample": [3, 1, 2]})
    assert guess_columns(sheet, Columns(), ["1", "2", "3"]).id == "Sample"


def test_names_match_loosely_but_only_if_unique():
    patients = ["007", "p2", "s3", "1", "01", "09", "x"]
    ids = ["7", "P2", "S3.imzML", "01", "1", "9", "009"]
    assert match_names(patients, ids).tolist() == [0, 1, 2, 4, 3, -1, -1]


def test_nobody_is_dropped_silently(planted, made):
    table = planted.clinical | {"Patient": ["Q1", *planted.clinical["Patient"][1:]]}
    result = analyse_cohort(made, read_clinical(table), permutations=9)
    assert result.warnings[0].endswith("not in the table, so left out of the statistics: P01.")
    assert result.warnings[1].endswith("Q1 (row 1).")
    assert result.patients["matched"].tolist() == [False] + [True] * 47
    assert np.isnan(result.patients["time"][0])
    assert result.patients["time"][1:].tolist() == table["Survival (months)"][1:]


def test_too_few_patients_and_no_events():
    table = {"id": list("abcdefg"), "time": range(7), "event": [0] * 6 + [1]}
    with pytest.raises(InputError, match=r"Too few patients: 3 \(rows 1, 2 and 3\)"):
        match_outcomes(list("abcxyz"), read_clinical(table))
    with pytest.raises(InputError, match=r"no events.*rows 1, 2, 3, 4, 5 and 6"):
        match_outcomes(list("abcdef"), read_clinical(table))
