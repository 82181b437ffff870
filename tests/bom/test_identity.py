"""Lines that are one part in two spellings, and lines that only may be."""

import pytest

from tests.bom.support import summary

APART = "were kept apart"


def counts(file):
    return [quantity for _, quantity, _ in summary(file)]


@pytest.mark.parametrize(
    "text",
    [
        "MPN,Qty\nRC-0603FR,2\nRC0603FR,3\n",
        "Ref,Value,Qty\nC1 C2,1u,2\nC3-C5,1uF,3\n",
        "Ref,Value,Qty\nC1 C2,22pf,2\nC3-C5,22PF,3\n",
        "Ref,Value,Footprint,Qty\nQ1 Q2,BSS84,Old:SOT-23,2\nQ3-Q5,BSS84,New:SOT-23,3\n",
        "Ref,Value,Footprint,Qty\nJ1 J2,Header,1x04,2\nP1-P3,Header,1x04,3\n",
        "Name,Value,Manufacturer,Qty\nSKRPACE010,Reset,Alps,2\nSKRPACE010,Boot,Alps,3\n",
        "Description,Qty\nFilm ±1%,2\nFilm Â±1%,3\n",
        "Description,Manufacturer ID,Qty,Note\nStage,DT50,2,left\nStage,DT50,3,right\n",
        "Ref,Value,Comment,Footprint,Qty\nD1 D2,,SS34,SMA,2\nD3-D5,,SS34,SMA,3\n",
    ],
)
def test_two_spellings_of_one_part(read, text):
    assert counts(read(text)) == [5]


@pytest.mark.parametrize(
    "text",
    [
        "MPN,Qty\n1-2345-6,2\n12-345-6,3\n",
        "Ref,Value,Qty\nC1 C2,1uF,2\nL1-L3,1uH,3\n",
        "Ref,Value,Qty\nX1 X2,1uF,2\nZ1-Z3,1uH,3\n",
        "Ref,Value,Qty\nR1 R2,1m,2\nR3-R5,1M,3\n",
        "材料名称,型号,数量\n六角支柱,M3*6,2\n螺丝,M3*6,3\n",
        "Value,Qty\n1uF,2\n1uH,3\n",
        "Ref,Value,Footprint,Qty\nD1 D2,,SMA,2\nD3-D5,,SMA,3\n",
    ],
)
def test_parts_that_only_look_alike(read, text):
    assert counts(read(text)) == [2, 3]


def test_a_column_of_long_blocks_tells_places_and_not_parts(read):
    axes = {
        "X": ["Rail", "Belt", "Idler", "Cap", "Foot"],
        "Y": ["Rail", "Rod", "Nut", "Pin", "Fan"],
    }
    rows = [f"{name},1,{axis}.asm\n" for axis, names in axes.items() for name in names]
    file = read("Name,Qty,File\n" + "".join(rows))
    assert summary(file)[0] == ("Rail", 2, None)
    assert 'bom.columns.variant = "C"' in file.notes[0]


def test_a_remark_keeps_lines_apart_until_the_variant_is_settled(read):
    text = "Name,Qty,Remark\nBracket,2,left\nBracket,3,right\n"
    file = read(text)
    assert counts(file) == [2, 3]
    assert APART in file.notes[0] and 'bom.columns.variant = ""' in file.notes[0]
    settled = read(text, columns={"variant": ""})
    assert (counts(settled), settled.notes) == ([5], [])


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        ("Name,Qty,Link\nFan,2,http://a.test/1\nBlower,3,http://a.test/1\n", True),
        ("Name,Qty,Link\nM3x8,2,http://a.test/1\nM3x10,3,http://a.test/1\n", False),
        ("MPN,SKU,Qty\nAX1,77-1,2\n,77-1,3\n", True),
        ("Description,Value,Package,Qty\nCap,1uF,0603,2\nSmall cap,1u,0603,3\n", True),
        ("Description,Value,Package,Qty\nCap,1uF,0603,2\nCap,1uF,0805,3\n", False),
        ("Description,Value,Package,Qty\nCap,1.0uF,0603,2\nCap,10uF,0603,3\n", False),
    ],
)
def test_lines_that_may_be_one_part(read, text, doubted):
    file = read(text)
    assert counts(file) == [2, 3]
    assert any(APART in note and note.endswith("(rows 2, 3).") for note in file.notes) == doubted


@pytest.mark.parametrize("mark", ["x", "TBC"])
def test_a_placeholder_joins_no_lines(read, mark):
    names = ["4x1 Header", "16x1 Header"] if mark == "x" else ["", ""]
    text = f"Part Number,Qty,Description\nAX1,1,Fan\n{mark},2,{names[0]}\n{mark},3,{names[1]}\n"
    assert [quantity for _, quantity, _ in summary(read(text))] == [1, 2, 3]


def test_a_purpose_may_be_all_that_tells_parts_apart(read):
    assert len(summary(read("Name,Qty,Purpose\nSupply,1,28 V radio\nSupply,2,5 V logic\n"))) == 2
