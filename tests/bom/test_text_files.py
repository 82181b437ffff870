"""Encodings, separators, other formats and limits."""

import pytest

from dmsms_dask.bom import files
from dmsms_dask.bom.grid import MAX_ROWS
from dmsms_dask.errors import InputError
from tests.bom.support import counts, read_path, summary

PLAIN = "Part,Qty,Price\n00123,2,1.5\nRelais é,3,20\n"
PARTS = [("00123", 2, 1.5), ("Relais é", 3, 20)]


@pytest.mark.parametrize(
    "content",
    [
        *(
            PLAIN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-32", "utf-16-le", "utf-16-be")
        ),
        *(PLAIN.replace(",", separator) for separator in (";", "\t", "|", ", ", " ,")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,\n", "\n  \n")),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=:\n" + PLAIN.replace(",", ":"),
        PLAIN.replace("é", "e\u0301"),
        PLAIN.replace(" é", "\u00a0é\0"),
        PLAIN.replace("Relais é", '"Relais\né" '),
        PLAIN.replace("00123", '="00123"'),
        PLAIN.replace("Part,Qty,Price", "PART ,qty ,PRICE"),
        f"```csv\n{PLAIN}```\n",
        PLAIN + "\x1a",
    ],
)
def test_one_table_saved_in_many_ways(read, content):
    file = read(content)
    assert summary(file) == PARTS
    assert file.notes == []


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        ("cp1252", "Part;Qty;Price", "Gehäuse für Lüfter"),
        ("cp1252", "Part;Qty;Price", "Größe"),
        ("cp1251", "Part;Qty;Price", "Микросхема памяти"),
        ("cp1251", "Наименование;Количество;Цена", "Диод"),
        ("cp1250", "Nazwa;Ilość;Cena", "Złącze"),
        ("gbk", "型号;数量;单价", "电容"),
        ("gbk", "Part;Qty;Price", "贴片电阻"),
        ("cp950", "型號;數量;單價", "電容"),
        ("cp932", "型番;数量;単価", "抵抗"),
        ("cp932", "Part;Qty;Price", "コンデンサ"),
        ("cp949", "품명;수량;단가", "저항"),
        ("cp949", "Part;Qty;Price", "전원 공급 장치"),
    ],
)
def test_a_code_page_is_recognised_and_announced(read, encoding, header, name):
    file = read(f"{header}\n{name};2;3\n".encode(encoding))
    assert summary(file) == [(name, 2, 3)]
    assert "bom.encoding" in file.notes[0]


def test_the_user_names_the_encoding(read):
    file = read("Part,Qty\nCâble,2\n".encode("mac-roman"), encoding="mac-roman")
    assert (summary(file), file.notes) == ([("Câble", 2, None)], [])


@pytest.mark.parametrize(
    ("content", "hints", "message"),
    [
        (b"", {}, "is empty"),
        (b",,\n,,\n", {}, "no cells with values"),
        (b"Part,Qty\n", {}, "no parts below the header"),
        pytest.param("Part,Qty" + ",x" * 20_000, {}, "more than 16,384 columns", id="wide"),
        (b"%PDF-1.7\n", {}, "a PDF document"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "damaged, protected by a password"),
        (b"<!DOCTYPE html><table>", {}, "a web page"),
        (bytes(range(256)) * 4, {}, "not a text file"),
        (bytes(100), {}, "not a text file"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (PLAIN.encode() + b"caf\xe9,1,1\n", {}, "line 4: a character is not in UTF-8"),
        (PLAIN, {"encoding": "ascii"}, "line 3: the text is not valid ascii"),
        (PLAIN, {"encoding": "klingon"}, "not a known encoding"),
        (PLAIN, {"sheets": ("BOM",)}, "no sheets"),
        ('Part,Qty\n"A,1\nB,2\n', {}, "row 2: a cell opens a quotation mark"),
        ('Part,Qty\n"A,1\nB,2\n"C",3\n', {}, "row 2: a cell opens a quotation mark"),
        ("Part,Qty,Price\nA,1,2,50\n", {}, "row 2: there are more cells than the header"),
    ],
)
def test_what_cannot_be_read_says_why(read, content, hints, message):
    with pytest.raises(InputError, match=message):
        read(content, **hints)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_path(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_path(tmp_path)


@pytest.mark.parametrize("rows", [MAX_ROWS + 1, 10 * MAX_ROWS])
def test_too_many_rows_are_refused(read, rows):
    with pytest.raises(InputError, match="more than 100,000 rows"):
        read("Part,Qty\n" + "A,1\n" * rows)


def test_too_many_bytes_are_refused(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10**6)
    with pytest.raises(InputError, match="more than 1 MB"):
        read("Part,Qty\n" + "A,1\n" * 250_000)


@pytest.mark.slow
def test_a_file_at_the_limit_is_read(read):
    file = read("Title\nPart,Qty\n" + "".join(f"P{i},1\n" for i in range(MAX_ROWS)))
    assert len(summary(file)) == MAX_ROWS


def test_lines_that_a_spreadsheet_wrapped_in_quotes(read):
    text = 'Name,Qty,Notes\nFan,2,red\n"""Nut, M3"",8,""steel"""\n'
    assert summary(read(text)) == [("Fan", 2, None), ("Nut, M3", 8, None)]
    with pytest.raises(InputError, match="row 4: there are more cells"):
        read(text + '"Bolt, M3,8,""steel"""\n')


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("1x -- Fan\n3x -- Nut\n", [("Fan", 1), ("Nut", 3)]),
        ("-\t1 x Fan\n-\t3 x Nut\n", [("Fan", 1), ("Nut", 3)]),
        ("- Fan (2x)\n- Nut (20 pcs)\n", [("Fan", 2), ("Nut", 20)]),
        ("1 Fan\n4 Nut\n1 Pump\n", [("Fan", 1), ("Nut", 4), ("Pump", 1)]),
        ("C1: 1uF\nC2÷C4: 2uF\nR5, R6: 280\n", [("1uF", 1), ("2uF", 3), ("280", 2)]),
        ("2x (Schottky) 1N5819\n1x Fan\n", [("(Schottky) 1N5819", 2), ("Fan", 1)]),
        (
            "Header 7x male   2x\nFan, 12 V  1x  https://a.example\n",
            [("Header 7x male", 2), ("Fan, 12 V", 1)],
        ),
        (
            "1. Fan https://a.example/1\n2. Nut - https://a.example/2\n",
            [("Fan", None), ("Nut", None)],
        ),
        (
            "4x Nut\n1x Objective 40x\n2x Lid\n\nGuide: https://a.example\n",
            [("Nut", 4), ("Objective 40x", 1), ("Lid", 2)],
        ),
        ("Washer: 3\nNut: 4\nM3: 20\n", [("Washer", 3), ("Nut", 4), ("M3", 20)]),
    ],
)
def test_ways_to_type_a_list(read, text, parts):
    assert counts(read(text)) == parts


@pytest.mark.parametrize(
    "text",
    [
        "1 Fan\n2 Nut\n3 Pump\n1 Lid\n2 Pin\n",
        "Lens 4x\nLens 10x\nLens 40x\n",
        "1 k resistor\n1 uF capacitor\n12 V fan\n",
    ],
)
def test_numbers_in_typed_lines_are_not_always_counts(read, text):
    with pytest.raises(InputError, match="no header was recognised"):
        read(text)


def test_a_table_without_a_header_is_no_list_of_names_and_links(read):
    with pytest.raises(InputError, match="no header was recognised"):
        read("Fan   1   $4.50   https://a.example/1\nNut   8   $0.05   https://a.example/2\n")
