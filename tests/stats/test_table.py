import datetime

import numpy as np
import openpyxl
import pytest

from symcomp._runtime.errors import InputError
from symcomp._stats.table import Reading, read_table

DAYS = [(datetime.date(2024, 1, day) - datetime.date(1970, 1, 1)).days for day in (3, 25)]


def read(tmp_path, data, names=("date", "amount"), **reading):
    path = tmp_path / "claims.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_table(path, names, Reading(**reading))


@pytest.mark.parametrize(
    "data",
    [
        "date,amount\n2024-01-03,1234.5\n2024-01-25,7\n",
        "\ufeffDATE , Amount\r\n2024/01/03, 1234.5\r\n\r\n2024/01/25, 7\r\n,\r\n",
        "date\tamount\n3 Jan 2024\t1 234.5\n25 January 2024\t7\n".encode("utf-16"),
        "Schäden 2024\n\nDate;Amount\n03.01.2024;1.234,50 €\n25.01.2024;7,00 €\n".encode("cp1252"),
        'sep=,\ndate,amount\n1/3/2024,"$1,234.50"\n"Jan 25, 2024",$7\n'.replace(
            '"Jan 25, 2024"', "1/25/2024"
        ),
        "date|amount\r20240103|1.2345e3\r20240125|7\r",
    ],
)
def test_files_as_people_save_them(tmp_path, data):
    table = read(tmp_path, data)
    assert table.numbers("amount").tolist() == [1234.5, 7]
    assert table.times("date").values.tolist() == DAYS


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Claims"], [], ["Date", "Amount"], [datetime.date(2024, 1, 3), 1.234], ["2024-01-25", 7]):
        book.active.append(row)
    book.save(tmp_path / "claims.xlsx")
    table = read_table(tmp_path / "claims.xlsx", ["date", "amount"], Reading())
    assert table.numbers("amount").tolist() == [1.234, 7]
    assert table.times("date").values.tolist() == DAYS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("date;amount\n2024-01-03;1.234\n", "line 2.*--decimal"),
        ('date,amount\n2024-01-03,"1,234"\n', "line 2.*--decimal"),
        ("date,amount\n01/02/2024,1\n", "line 2.*--date-order"),
        ("date,amount\n2024-01-03,1\n2024-01-04,\n", "line 3.*--skip-missing"),
        ("date,amount\n2024-01-03,1\n2024-01-04,many\n", "line 3.*not a number"),
        ("date,amount\n2024-01-03,1\n2024-01-04,inf\n", "line 3.*not a number"),
        ("date,amount\n2024-01-03,1\n2024-02-30,2\n", "line 3.*not a date"),
        ("date,amount\n2024-01-03,1,5\n", "line 2 has 3 cells"),
        ("date,amount\n2024-01-03,1\nTotal,1\n", "line 3.*totals"),
        ("date,amonut\n2024-01-03,1\n", "did you mean amonut"),
        ("", "no header"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_place(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        table = read(tmp_path, data)
        table.numbers("amount"), table.times("date")


def test_filters_and_missing_values_are_counted(tmp_path):
    data = "date,zone,amount\n2024-01-03,5,1\n2024-01-04,5.0,NA\n2024-01-05,6,3\n2024-02-01,5,4\n"
    table = read(tmp_path, data, where="Zone = 5, date < 2024-02-01", skip_missing=True)
    assert np.array_equal(table.numbers("amount"), [1])
    assert table.notes == [
        "1 rows without amount are left out, the first on line 3",
        "1 of 4 rows meet Zone = 5, date < 2024-02-01",
    ]
