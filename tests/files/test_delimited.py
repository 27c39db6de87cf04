"""However a table is saved as text, it gives the values and times of the clean one."""

import bz2
import gzip
import io
import lzma
import math
import zipfile

import numpy as np
import pytest
import zstandard

from entrowatch.connectors.files import open_recording
from entrowatch.errors import InputError
from tests.files.reading import MOMENTS, PRICES, assert_is_the_clean_table, table

CLEAN = table()
HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)


def european(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def midway(line):
    return "".join([HEADER, *LINES[:70], line, *LINES[70:]])


SAVED_AS = {
    "clean": CLEAN,
    "semicolons": table(";"),
    "tabs": table("\t"),
    "bars": table("|"),
    "space after the comma": table(", "),
    "aligned with spaces": table("   ", moment=lambda at: at.isoformat()),
    "spaces, also inside the time": table(" ", header=("Date", "Time", "Close", "Volume")),
    "all in quotes": table(number='"{}"'.format, moment='"{}"'.format),
    "quotes after a space": table(", ", number='"{}"'.format),
    "decimal comma": table(";", lambda price: str(price).replace(".", ",")),
    "decimal comma in quotes": table(",", lambda price: f'"{price}"'.replace(".", ",")),
    "thousands comma": table(number='"{:,}"'.format),
    "thousands point": table(";", european),
    "thousands space": table(";", lambda price: european(price).replace(".", "\u202f")),
    "thousands apostrophe": table(";", lambda price: f"{price:,}".replace(",", "'")),
    "dollars": table(number='"${:,.2f}"'.format),
    "euros in a Windows code page": table(";", lambda p: european(p) + " €").encode("cp1252"),
    "exponents": table(number="{:.8E}".format),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": table("\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "zeros after a power cut": CLEAN + "\0" * 100,
    "title": "Prices of 2024, as exported\n\n" + CLEAN,
    "title in brackets": "[Data]\n" + CLEAN,
    "padded title": "Report,,\nRows,120,\n,,\n" + CLEAN,
    "comments": "# one, two, three\n% more\n" + midway("#2024-01-20 00:00:00,5,7\n"),
    "header in a comment": "# " + CLEAN,
    "separator stated": "sep=;\n" + table(";"),
    "no header": table(header=None),
    "title and no header": "Report,,\n,,\n" + BODY,
    "row of units": HEADER + "UTC,USD,lots\n" + BODY,
    "row of groups": ",Quote,\n" + CLEAN,
    "line break in a name": 'Time,Close,"Volume\n(lots)"\n' + BODY,
    "line break in a cell": CLEAN.replace(",7\n", ',"a\nb, c"\n', 3),
    "stray quote": CLEAN.replace(",7\n", ',7"\n', 3),
    "case and spacing": table(header=(" TIME ", "  close ($)", "volume")),
    "blank rows": midway("\n  \n,,\n") + "\n\n",
    "joined files": midway(HEADER),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below the header": HEADER + BODY.replace("\n", ",\n"),
    "row names": HEADER + "".join(f'"{row}",{line}' for row, line in enumerate(LINES, 1)),
    "index column": f",{HEADER}" + "".join(f"{row},{line}" for row, line in enumerate(LINES)),
    "newest first": HEADER + "".join(reversed(LINES)),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": zstandard.compress(CLEAN.encode()),
    "zip": zipped(**{"a/prices.csv": CLEAN, "__MACOSX/a/._prices.csv": "x", "README.txt": "x"}),
}


@pytest.mark.parametrize("size", [61, 2**22])
@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_clean_table(saved, block_size, form, size):
    block_size(size)
    result = saved(SAVED_AS[form])
    assert_is_the_clean_table(result)
    assert result.skipped.count == 0


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.5\n2.5\n-3\n", [1.5, 2.5, -3]),
        ("force\n1.5\n2.5\n", [1.5, 2.5]),
        ("force\n1,5\n2,25\n", [1.5, 2.25]),
        ("1,5\n2,05\n3,75\n", [1.5, 2.05, 3.75]),
        ('count\n"1,002"\n999\n', [1002, 999]),
        ("price\n$1,002.50\n$999.00\n", [1002.5, 999]),
        ("force\n(N)\n(1.5)\n2.5-\n−3\n", [-1.5, -2.5, -3]),
        (",0\n0,1.5\n1,2.5\n2,0.5\n", [1.5, 2.5, 0.5]),
        ("7\n", [7]),
        (",".join(["1.5", "-2"] * 20), [1.5, -2] * 20),
    ],
)
def test_one_column_needs_no_option(saved, text, values):
    assert saved(text, "signal").values == values


def test_comments_no_header_and_spaces_lose_no_sample(saved):
    result = saved(
        "%Raw data\n%Rate = 250\n0, -1.5, 4\n1, -2.5, 5\n2, 3.5, 6\n", "signal", value="2"
    )
    assert result.values == [-1.5, -2.5, 3.5]


@pytest.mark.parametrize("tickers", [["GME"], ["AMC", "GME"]])
def test_three_header_rows_of_yfinance(saved, tickers):
    fields = [(field, ticker) for field in ("Close", "High", "Volume") for ticker in tickers]
    rows = [["Price", *(f for f, _ in fields)], ["Ticker", *(t for _, t in fields)]]
    rows += [["Date", *[""] * len(fields)]]
    rows += [[f"2024-01-0{day}", *(f"{day}.{n + 1}" for n in range(len(fields)))] for day in (2, 3)]
    text = "\n".join(map(",".join, rows))
    expected = [{"": [2.1, 3.1]}, {"AMC": [2.1, 3.1], "GME": [2.2, 3.2]}][len(tickers) - 1]
    for options in ({}, {"value": "close", "time": "Date"}):
        result = saved(text, **options)
        assert result.streams == expected
        assert result.times == [1704153600, 1704240000]
        assert result.skipped.count == 0
    assert (
        saved(text, value="Close GME" if tickers[1:] else "Close").values
        == [*expected.values()][-1]
    )


def test_only_finite_numbers_count(saved):
    result = saved('n,price\n1,"9.99"\n2,"10.01"\n3,""\n4,"NaN"\n5,true\n')
    assert result.values == [9.99, 10.01]
    assert result.skipped.count == 3


DAMAGED = (
    "# made by hand\n"
    + midway("2024-01-24 19:45:00,n/a,7\n2024-01-24 19:46:00,1,234.5,7\nsoon,5,7\n")
    + "Total,12,840\n2024-03-01 00:00:00,99"
)


@pytest.mark.parametrize("size", [1, 50, 1000, 2**22])
def test_bad_rows_are_counted_with_their_lines(saved, block_size, size):
    block_size(size)
    result = saved(DAMAGED)
    assert_is_the_clean_table(result)
    assert result.skipped.first_lines == {
        "a value that is not a finite number": [73],
        "too few or too many fields": [74, 127],
        "an unreadable time": [75],
        "totals": [126],
    }
    assert "1 row with an unreadable time (line 75): 'soon'" in result.skipped.describe()


@pytest.mark.parametrize("gap", ["", "NaN", "inf", "#N/A", "oops"])
@pytest.mark.parametrize("row", [0, 5])
def test_a_missing_sample_keeps_its_place(saved, gap, row):
    samples = [math.sin(n) for n in range(10)]
    cells = [gap if n == row else sample for n, sample in enumerate(samples)]
    result = saved(
        "t,x\n" + "".join(f"{n / 10},{cell}\n" for n, cell in enumerate(cells)), "signal"
    )
    samples[row] = math.nan
    np.testing.assert_array_equal(result.values, samples)
    assert list(result.skipped.first_lines.values()) == [[row + 2]]


@pytest.mark.parametrize("size", [300, 2**22])
@pytest.mark.parametrize("newest_first", [False, True])
def test_keys_split_the_rows_and_keep_their_order(saved, block_size, size, newest_first):
    block_size(size)
    keys = np.random.default_rng(2).choice(["A", " A", "é", "e\u0301", "007"], len(PRICES))
    lines = [f"{key},{line}" for key, line in zip(keys, LINES, strict=True)]
    result = saved(f"Symbol,{HEADER}" + "".join(lines[:: -1 if newest_first else 1]))
    same = {"A": ("A", " A"), "é": ("é", "e\u0301"), "007": ("007",)}
    prices = np.array(PRICES)
    assert result.streams == {
        key: prices[np.isin(keys, ways)].tolist() for key, ways in same.items()
    }


def test_a_filter_passes_over_other_rows(saved):
    result = saved("kind,price\ntrade,1\nquote,2\nTrade,3\nfix,4\n", filter="kind=trade,fix")
    assert (result.values, result.skipped.count) == ([1, 3, 4], 0)


def test_rows_that_are_passed_over_do_not_shape_the_rate(saved):
    rows = [f"{n / 10},{kind},{n % 7}\n" for n in range(100) for kind in (1, 2, 2)]
    assert saved("t,kind,x\n" + "".join(rows), "signal", filter="kind=1").rate == 10


def test_a_key_is_neither_a_comment_nor_a_total(saved):
    result = saved("symbol,close\n" + "#1,1\nSUM,2\nNA,3\nX,4\n" * 3 + "# end\n")
    assert result.streams == {"#1": [1] * 3, "SUM": [2] * 3, "NA": [3] * 3, "X": [4] * 3}


@pytest.mark.parametrize(
    "above",
    [
        "a.acq\n0.5 msec/sample\n1 channels\nEMG\nmV\nsec\tCH1\n\t40\n",
        "LabVIEW\t\nSamples\t40\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n",
        "Subject\tS01\nDate\t2024-01-02\ntime\temg\n",
        "Sampling rate\t2000\n",
    ],
)
def test_settings_above_the_table(saved, above):
    samples = [math.sin(n) for n in range(40)]
    rows = "".join(f"{n / 2000}\t{sample}\n" for n, sample in enumerate(samples))
    result = saved(above + rows, "signal")
    assert (result.values, result.rate) == (samples, 2000)


def test_labels_are_text(saved):
    assert saved("Log\n\nstate\nidle\n run\nidle\nn/a\n", "labels").values == [
        "idle",
        "run",
        "idle",
    ]
    assert saved("A\nC\nG\nC\n", "labels").values == list("ACGC")
    assert saved("in bed\nat work\nin bed\n", "labels").values == ["in bed", "at work", "in bed"]
    assert "'Idle' and 'idle'" in saved("state\nIdle\nidle\nidle\n", "labels").notes


def test_options_settle_what_the_file_cannot(saved):
    assert saved("a;b\n1,250;x\n", decimal="point").values == [1250]
    assert saved("a;b\n1,250;x\n", decimal="comma").values == [1.25]
    assert saved("a~b\n1~2\n", separator="~", value="b").values == [2]
    assert saved("цена,x\n5,6\n".encode("cp1251"), encoding="cp1251", value="цена").values == [5]
    assert_is_the_clean_table(saved(zipped(a="1\n", b=CLEAN), sheet="b"))


def test_rows_before_a_cut_are_handed_on_first(tmp_path):
    packed = gzip.compress("".join(f"{math.sin(n)}\n" for n in range(60_000)).encode())
    (tmp_path / "cut.gz").write_bytes(packed[: len(packed) // 2])
    with open_recording(tmp_path / "cut.gz") as recording:
        with pytest.raises(InputError, match="cut short"):
            list(recording)
        assert 25_000 < recording.rows < 35_000


def test_bars_without_a_header_give_their_close(saved):
    rows = [
        f"{int(at.timestamp())}000,{price - 0.5},{price + 1},{price - 1},{price},{row % 7 + 1}\n"
        for row, (at, price) in enumerate(zip(MOMENTS, PRICES, strict=True))
    ]
    assert saved("".join(rows)).values == PRICES
