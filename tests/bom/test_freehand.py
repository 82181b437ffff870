"""Headers and cells as people type them."""

import pytest

from dmsms_dask import InputError
from dmsms_dask.scenario.load import load_with_notes
from tests.bom.support import skip, summary, write
from tests.bom.test_assemblies import STUDY

FIVE = "".join(f"Part {n},1,2\n" for n in range(5))


@pytest.mark.parametrize(
    "text",
    [
        "Componenet,Quentity,Unit Price\nant,2,1.5\nbee,3,20\n",
        "Name,Qty (to order),Qty (needed),Unit Price\nant,9,2,1.5\nbee,9,3,20\n",
        "Name,Qty,Price @ 1,Price @ 100\nant,2,1.5,1\nbee,3,20,10\n",
        "Name,Qty,PRICE,Price\nant,2,None,1.5\nbee,3,,20\n",
        "Name,Qty,Price 1k\nant,2,1.5\nbee,3,20\n",
        "Name,Qty,Price in 1k USD\nant,2,0.0015\nbee,3,0.02\n",
        "Name,Qty,Cost each (assumes 100 units)\nant,2,1.5\nbee,3,20\n",
        "Name,Qty,Unit Price\nant,2,1.5 + shipping\nbee,3,20 (used)\n",
        "Name,Qty,Unit Price\nant,2,1.5\nbee,3,20\nLabor cost (USA),0.1,13\nAssembly fee,1,5\n",
        "Name,Qty,Unit Price,Assembled?\nant,2,1.5,\nbee,3,20,\ncow,1,4,NO\n",
        "Name,Description,Qty,Unit Price\nant,a,2,1.5\nbee,b,3,20\nEstimated total cost,c,,63\n",
    ],
)
def test_the_same_two_parts(read, text):
    assert summary(read(text)) == [("ant", 2, 1.5), ("bee", 3, 20)]


def test_quality_is_no_misspelt_quantity(read):
    assert summary(read("Name,Quality,Unit Price\nant,2,1.5\n")) == [("ant", None, 1.5)]


def test_weights_are_no_prices(read):
    file = read("Name,Qty,Unit_Weight_kg,Total_Weight_kg\nRib,2,1.5,3\nSpar,3,20,60\n")
    assert (summary(file), file.notes) == ([("Rib", 2, None), ("Spar", 3, None)], [])


def test_a_number_of_pins_is_no_quantity(read):
    file = read("Designator,Value,Number of positions\nR1,1k,\nR2,2k,\nJ1,USB,5\n")
    assert [line.quantity for line in file.lines] == [1, 1, 1]


def test_a_count_of_things(read):
    file = read(f"Name,Qty,Unit Price\n{FIVE}Side,4 plates,3\n")
    assert summary(file)[-1] == ("Side", 4, 3)
    assert file.notes == ["Words after a number were passed over (row 7)."]


def test_a_price_for_a_pack_in_brackets_is_not_that_of_a_piece(read):
    assert summary(read(f"Name,Qty,Unit Price\n{FIVE}Nut,4,9 (pack of 50)\n"))[-1][2] is None


def test_a_list_of_counts_and_names(read):
    file = read("1x Board\n2x LED, white\n- 4 x M3x16 screw\n")
    assert summary(file) == [("Board", 1, None), ("LED, white", 2, None), ("M3x16 screw", 4, None)]
    assert [line.row for line in file.lines] == [1, 2, 3]


def test_counts_in_names_do_not_hide_a_table(read):
    file = read("Name,Unit Price\n" + "".join(f"{n}x Cell {n},1.5\n" for n in range(1, 6)))
    assert [line.unit_cost for line in file.lines] == [1.5] * 5


def test_a_long_sorted_list_of_pieces(read):
    pieces = [f"{letter}{n};1{unit};0603\n" for letter, unit in ("Cu", "Rk") for n in range(1, 121)]
    file = read("Part;Value;Package\n" + "".join(pieces))
    assert summary(file) == [("1u", 120, None), ("1k", 120, None)]


def test_a_carriage_without_a_price_is_a_part(read):
    assert len(read("Name,Qty,Unit Price\nRail,2,4\nCarriage,3,\n").lines) == 2


def test_a_line_without_a_name_takes_some_part_number(read):
    file = read("Maker,SolidWorks Part Number,Description,Qty\nAcme,3-2908,,1\nAcme,x,Rail,2\n")
    assert [line.name.text for line in file.lines] == ["3-2908", "Rail"]


def test_designators_in_cyrillic_lookalikes(read):
    file = read('Designator,Value\n"C1,\u04212,\u04213-\u04215",1uF\n')
    assert summary(file) == [("1uF", 5, None)]


@pytest.mark.parametrize(
    ("line", "fitted"),
    [
        ("R2,NA(10k),", False),
        ("R2,R0402-NC,", False),
        ("L2,DNP Inductor,", False),
        ("R2 - not monted,10k,", False),
        ("R2,10k,Do Not Assemble", False),
        ("R2,10k,Do not populate or purchase", False),
        ("SW2,SPST-NC,", True),
        ("C2,10uF-NP,", True),
        ("R2,10k,DNP if unused", True),
        ("R2,10k,DNP or jumper", True),
    ],
)
def test_marks_on_a_board(read, line, fitted):
    assert len(read(f"Qty,Designator,Value,Notes\n1,R1,1k,\n1,{line}\n").lines) == 1 + fitted


@pytest.mark.parametrize(
    "lines",
    [
        "U1,TPS7,Regulator,1\nJ1,SMA,Socket,2\nU2,KF50,Regulator (alt for U1 - shortage),1\n",
        "U1,TPS7,Regulator,1\nJ1,SMA,Socket,2\nJ1,SMB,A cheaper alternative,1\n",
    ],
)
def test_an_alternative_counts_once(read, lines):
    file = read(f"Designator,Name,Description,Qty\n{lines}")
    assert summary(file) == [("TPS7", 1, None), ("SMA", 2, None)]
    assert "Second sources" in file.notes[0]


def test_stray_indents_of_part_numbers_are_no_levels(read):
    file = read("Name,MPN,Qty\nBoard,,1\nLDO,LM25,2\nCoil,\tRLB09,1\nDiode,\t1N58,1\n")
    assert [line.quantity for line in file.lines] == [1, 2, 1, 1]


def test_an_indented_list_may_have_a_line_without_a_name(read):
    file = read("Name,Description,Qty\nPump,,2\n  Seal,,3\n  Rotor,,1\n,Grease,1\n")
    assert summary(file)[:2] == [("Seal", 6, None), ("Rotor", 2, None)]


def test_a_table_beside_the_first_gives_a_note(read):
    file = read("Designator,Value,Qty,,Value,Qty\nR1,1k,1,,Screw,4\n")
    assert 'and not F "Qty"' in file.notes[0]


def test_the_number_of_packs_is_no_quantity(read):
    header = "Name,Total Qty,Qty per pack,Price per pack,Packs,Total\n"
    file = read(f"{header}Screw,80,50,8,2,16\nNut,60,25,5,3,15\n")
    assert summary(file) == [("Screw", 80, 0.16), ("Nut", 60, 0.2)]


def test_a_column_called_number_may_have_gaps(read):
    file = read("Number,Part,Link\n1,Pi,a\n1,Box,b\n3,LED,c\n,Solder,http://d\n,Tape,http://e\n")
    assert [line.quantity for line in file.lines] == [1, 1, 3, None, None]


@pytest.mark.parametrize(
    "text",
    [
        "Parts\nFan - 2\nLED, white - 3 pcs\nNut M3 x 2: 4 (steel)\n",
        "1. 2 pcs Fan\n2. LED, white x3\n3. Nut M3 x 2 - 4x\n",
        "M1, M2: Fan\nD1-D3: LED, white\nH1, H2, H3, H4 - Nut M3 x 2\n",
    ],
)
def test_lines_of_text_with_counts(read, text):
    assert summary(read(text)) == [
        ("Fan", 2, None),
        ("LED, white", 3, None),
        ("Nut M3 x 2", 4, None),
    ]


@pytest.mark.parametrize(
    ("text", "quantities"),
    [
        ("R1\t1Kohm\nR2\t2Kohm\nC1\t10uF\t16V\nC2\t22uF\t16V\nD1\t1N4004\n", [1] * 5),
        ("Red LED,1 pack\nBoard,1\nCase,1\nFan,2\nFoot,4 pcs\n", [1, 1, 1, 2, 4]),
    ],
)
def test_the_first_lines_of_a_table_without_a_header_are_kept(read, text, quantities):
    assert [line.quantity for line in read(text).lines] == quantities


def test_tabs_that_pad_the_columns(read):
    text = (
        "Ref\tMfr\t\t\tPart No\nC1\tAcme Corp\t\tAX1\nD1\tBolt\t\t\t\tBX2\nL1\tCoil Company\tCX3\n"
    )
    assert summary(read(text)) == [("AX1", 1, None), ("BX2", 1, None), ("CX3", 1, None)]


def test_a_summary_beside_the_first_line_is_no_column(read):
    rows = "".join(f"P{n},{n},2,{2 * n}\n" for n in range(2, 7))
    file = read(f"Name,Qty,Price,Cost,,Total\nP1,1,2,2,,42\n{rows}")
    assert summary(file) == [(f"P{n}", n, 2) for n in range(1, 7)]


def test_a_number_sign_over_counts(read):
    text = "Name,#\nFan,1\nLED,3\nCase,1\nFoot,4\nLid,1\n"
    assert [line.quantity for line in read(text).lines] == [1, 3, 1, 4, 1]


def test_designators_are_found_beside_a_column_of_that_name_without_any(read):
    text = 'Place,Designator,Value\n"C1,C2",Capacitor,1u\nR1,Resistor,1k\nD1,Diode,1N4007\n'
    assert [line.quantity for line in read(text).lines] == [2, 1, 1]


def test_designators_with_a_space(read):
    text = "Designator,Value\nC In,1u\nSW 1,Reset\nR1 R2,1k\nsee the drawing,Lid\n"
    assert [line.quantity for line in read(text).lines] == [1, 1, 2, None]


def test_a_currency_sign_for_the_price(read):
    assert summary(read("Name,Qty,$/Unit - Acme\nFan,2,3\n")) == [("Fan", 2, 3)]


@pytest.mark.parametrize("pack", ["Pack Size", "In a bag"])
def test_totals_for_whole_packs(read, pack):
    rows = "Screw,108,100,12,24\nNut,16,50,5,5\nPulley,4,10,7,7\nClip,1,20,4,4\nRod,2,1,9,18\n"
    file = read(f"Name,Qty,{pack},Unit Price,Total\n{rows}")
    assert [line.unit_cost for line in file.lines] == pytest.approx([0.12, 0.1, 0.7, 0.2, 9])


def test_lines_below_the_total_give_a_note(read):
    file = read(f"Name,Qty,Unit Price\n{FIVE}Total,,10\n\nMultimeter,1,\n")
    assert len(file.lines) == 6
    assert file.notes == [
        "Lines below the total in row 7 were counted too, though it leaves them out (row 9)."
        + skip(9)
    ]


def test_a_link_alone_is_no_part(read):
    file = read("Part Number,Qty\nAX1,2\nBX2,1\nhttps://shop.test/ax1\n")
    assert [line.name.text for line in file.lines] == ["AX1", "BX2"]


@pytest.mark.parametrize(
    ("text", "quantities"),
    [
        ("Name,Price\nFan,4\nLid,1.5\nTotal,5.5\n", [1, 1]),
        ("Name,Price\nFan,4\nLid,1.5\nTotal,9.5\n", [None, None]),
        ("Name,Price\nFan,4\nLid,1.5\n", [None, None]),
        ("Name,Qty,Price\nFan,1,4\nLid,,1.5\nTotal,,5.5\n", [1, None]),
        ("Ref,Value\nR1,A1\nC1,B2\nU1,C3\nZIF Socket1,D400\nQ1 to Q4,E500\n", [1, 1, 1, 1, None]),
    ],
)
def test_a_row_is_one_piece_only_where_the_file_shows_it(read, text, quantities):
    file = read(text)
    assert [line.quantity for line in file.lines] == quantities


def test_the_scenario_s_quantity_comes_before_one_piece_a_row(tmp_path):
    write(tmp_path, "Name,Price\nFan,4\nLid,1.5\nTotal,5.5\n")
    for key, demand in (("", 10), (", quantity = 3", 30)):
        study = write(tmp_path, STUDY.replace('"parts.csv"', f'"parts.csv"{key}'), "study.toml")
        scenario, notes = load_with_notes(study)
        assert [part.demand for part in scenario.parts] == [demand] * 2
        assert any("one of each" in note for note in notes) == (not key)


def test_a_stock_is_no_pack(read):
    rows = "Screw,8,5000,12,12\nNut,16,900,5,5\nPulley,4,700,7,7\n"
    file = read(f"Name,Qty,In the shop,Unit Price,Total\n{rows}")
    assert [line.unit_cost for line in file.lines] == [12, 5, 7]


def test_one_slip_in_the_totals_does_not_make_prices_those_of_packs(read):
    rows = "Screw,8,100,2,16\nNut,16,50,5,5\nClip,1,20,4,4\n"
    file = read(f"Name,Qty,Pack Size,Unit Price,Total\n{rows}")
    assert [line.unit_cost for line in file.lines] == [2, 5, 4]


def test_a_quantity_past_all_numbers_is_refused(read):
    with pytest.raises(InputError, match="too large"):
        read("Name,Qty,Pack Size,Unit Price,Spend\nNut,1e400,50,5,5\n")


def test_a_header_repeats_with_a_sum_beside_it(read):
    text = "Name,Qty,Unit Price,Spent,12\nA,2,6\n\nName,Qty,Unit Price,Spent,5\nB,1,5\n"
    assert summary(read(text)) == [("A", 2, 6), ("B", 1, 5)]


def test_a_total_beside_a_footnote(read):
    file = read(f"Name,Qty,Unit Price\n{FIVE}*Not in stock,Total without options,10\n")
    assert (len(file.lines), file.notes) == (5, [])


def test_a_rating_in_ohms_may_be_all_the_name_that_a_line_has(read):
    text = "MPN,Function,Qty\nAX1,Fuse,1\n,49.9Ω 0402,4\n"
    assert summary(read(text))[1] == ("49.9Ω 0402", 4, None)


def test_the_note_on_dated_quantities_outlives_a_tie(read):
    text = "Ref,Value,Qty,Quantity\nR1,1k,1900-01-01,50\nC1 C2,1u,1900-01-02,50\n"
    file = read(text)
    assert summary(file) == [("1k", 1, None), ("1u", 2, None)]
    assert any("formatted as dates" in note for note in file.notes)


def test_a_numbered_part_is_no_total_whatever_its_quantity_says(read):
    assert len(read(f"MPN,Qty,Unit Price\n{FIVE}B-200,Total 4,30\n").lines) == 6
