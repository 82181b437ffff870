"""The flag that a note or a stop names must work."""

import json
import re

import pytest

from dmsms_dask import InputError
from tests.bom.support import read_path, summary, workbook
from tests.bom.test_abreast import ABREAST

KEY = re.compile(r'bom\.columns\.(\w+) = ("[^"]*")')
COUNTED = "A,1,{}\nB,2,{}\nC,1,{}\nD,3,{}\nE,1,{}\nF,1,{}\n"


@pytest.mark.parametrize(
    "content",
    [
        "Name,Darab,Colour\n" + COUNTED.format(*["red"] * 6),
        "Part bought,Qty,Colour\n" + COUNTED.format(*["red"] * 6),
        "Name,Qty,Cost\n" + COUNTED.format(2, 4, 3, 9, "2-3", 1),
        "Name,Qty,Needed\n" + COUNTED.format(100, 200, 0, 300, 100, 100),
        "Name,Qty (10 units)\nA,10\nB,30\n",
        "Name,Qty per leg\nA,1\nB,3\n",
        "Ref,Value,Total Qty\nR1,10k,50\nC1,1u,50\n",
        "Ref,Value,Qty,Qty needed\nR1,10k,1,5\nC1 C2,1u,2,10\n",
        ABREAST,
    ],
)
def test_each_key_in_a_note_ends_that_note(read, content):
    notes = read(content).notes
    assert notes
    for note in notes:
        for role, wanted in KEY.findall(note):
            if wanted != '"HEADER"':
                assert note not in read(content, columns={role: json.loads(wanted)}).notes


def test_a_named_column_applies_under_the_headers_that_have_it(read):
    text = "Part,Qty,Fitted here\nA,9,2\nMPN,Quantity,Price\nB,3,1\n"
    assert summary(read(text, columns={"quantity": "Fitted here"})) == [("A", 2, None), ("B", 3, 1)]
    with pytest.raises(InputError, match='no column "Fitted there"'):
        read(text, columns={"quantity": "Fitted there"})


def test_a_named_column_applies_on_the_sheets_that_have_it(tmp_path):
    path = workbook(
        tmp_path, Frame=[["MPN", "Qty"], ["A", 2]], Radio=[["MPN", "Qty", "Mk2"], ["B", 1, 5]]
    )
    file = read_path(path, sheets=("Frame", "Radio"), columns={"quantity": "Mk2"})
    assert summary(file) == [("A", 2, None), ("B", 5, None)]


def test_a_column_letter_does_not_change_the_sheet(tmp_path):
    parts = [["MPN", "Price", "Price"], ["A", 2, 3]]
    path = workbook(tmp_path, Offer=parts, Notes=[["Name", "Room", "Desk"], ["Al", 4, 5]])
    assert summary(read_path(path, columns={"unit_cost": "C"})) == [("A", None, 3)]


def test_column_letters_make_a_table_of_the_sheet_called_bom(tmp_path):
    path = workbook(tmp_path, BOM=[["MPN", "Darab"], ["A", 2]], Old=[["MPN", "Qty"], ["B", 4]])
    assert summary(read_path(path, columns={"quantity": "B"})) == [("A", 2, None)]
