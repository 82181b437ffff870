"""What a line is: a part or the product that holds it, fitted or not, one part or another."""

import pytest

from tests.bom.support import counts, skip, summary

USES = [("Pump", "Seal", 2), ("Pump", "Rotor", 1), ("Fan", "Rotor", 1), ("Fan", "Blade", 6)]
PARTS = [("Seal", 2, None), ("Rotor", 2, None), ("Blade", 6, None)]


@pytest.mark.parametrize(
    "header",
    ["Product,Material", "Product Code,Component Code", "finished_good,part", "FG ID,Item"],
)
def test_a_product_is_not_taken_for_its_parts(read, header):
    file = read(f"{header},Qty\n" + "".join(f"{a},{b},{n}\n" for a, b, n in USES))
    assert summary(file) == PARTS
    assert [line.path for line in file.lines] == [(whole,) for whole, _, _ in USES]
    assert "taken for the parent" in file.notes[0]


def test_a_product_inside_another_is_multiplied_down(read):
    rows = "".join(f"{a},The {a},{b},The {b},{n}\n" for a, b, n in [*USES, ("Pump", "Fan", 3)])
    file = read(f"Product Code,Product Name,Material Code,Material Name,Qty\n{rows}")
    assert summary(file) == [("Seal", 2, None), ("Rotor", 4, None), ("Blade", 18, None)]


def test_products_that_are_bought_stay_parts(read):
    file = read("Product,Material,Qty\nSeal,Rubber,2\nRotor,Steel,2\nBlade,Steel,6\n")
    assert (summary(file), file.notes) == (PARTS, [])


def test_merging_unlike_lines_casts_doubt_on_the_name(read):
    text = "Part No,Widget,Qty\n" + "".join(f"K-{n // 4},W-{n},1\n" for n in range(8))
    assert 'differ in column B "Widget"' in read(text).notes[0]
    assert len(summary(read(text, columns={"name": "Widget"}))) == 8
    assert read(text, columns={"name": "Part No"}).notes == []


def test_assemblies_in_a_flat_list_give_a_note(read):
    text = "Name,Type,Qty\nPump,Sub-assembly,1\nSeal,Bought,2\n"
    (note,) = read(text).notes
    assert "counted as parts" in note
    assert note.endswith("(row 2)." + skip(2))
    assert read(text, columns={"parent": ""}).notes == []


@pytest.mark.parametrize(
    ("one", "other", "parts"),
    [
        ("RK73-A,Koa,10k", "RK73-A,Koa,1k", 2),
        ("RK73-A,Koa,4k7", "RK73-A,Koa,4.7k", 1),
        ("Film capacitor,,Input filter", "Film capacitor,,Snubber", 2),
        ("RK73-A,Koa,Pull-up", "RK73-A,Koa,Divider", 1),
        ("RK73-A,,Pull-up", "RK73-A,,Divider", 2),
    ],
)
def test_lines_of_one_number(read, one, other, parts):
    assert len(summary(read(f"Part Number,Maker,Name,Qty\n{one},1\n{other},1\n"))) == parts


@pytest.mark.parametrize("mark", ["n.b.", "N.B.", "n.c.", "n/f", "47pF N.C."])
def test_abbreviations_for_not_fitted(read, mark):
    assert summary(read(f"Ref,Value,Qty\nC1,1nF,1\nC2,{mark},1\n")) == [("1nF", 1, None)]


def test_marks_under_an_unknown_header(read):
    text = "MPN,Qty,Build A\nA1,1,P\nB1,2,NP\n"
    assert summary(read(text)) == [("A1", 1, None)]
    assert 'C "Build A" was taken' in read(text).notes[0]
    assert len(read(text, columns={"fitted": ""}).lines) == 2


@pytest.mark.parametrize("unit", ["50 ct", "50-pack", "box of 50", "PK/50"])
def test_a_unit_that_is_a_pack(read, unit):
    text = f"MPN,Qty,Unit Price,Unit\nA1,4,10,{unit}\nB1,2,3,ea\n"
    assert summary(read(text)) == [("A1", 4, 0.2), ("B1", 2, 3)]
    assert summary(read(text, columns={"unit": ""}))[0] == ("A1", 4, 10)


def test_a_rate_may_be_a_price(read):
    file = read("MPN,Qty,Unit Rate\nA1,4,2.50\n")
    assert summary(file) == [("A1", 4, 2.5)]
    assert "taken for the unit cost" in file.notes[0]
    assert summary(read("MPN,Qty,Scrap Rate\nA1,4,0.02\n")) == [("A1", 4, None)]


def test_words_name_a_part_before_line_numbers_do(read):
    assert summary(read("Item,What,Qty\n1,Seal,2\n2,Rotor,2\n3,Blade,6\n")) == PARTS


def test_one_price_for_a_measured_amount(read):
    assert summary(read("Name,Qty,Unit Price,Total\nResin,250 g,50,50\n")) == [("Resin", 250, 0.2)]


def test_a_column_that_says_which_parts_have_a_second_source(read):
    file = read("Name,Qty,Second Source\nSeal,2,Yes\nRotor,2,No\nBlade,6,Yes\n")
    assert (summary(file), file.notes) == (PARTS, [])


def test_a_checklist_that_nobody_has_ticked(read):
    assert summary(read("Placed,Name,Qty\nno,Seal,2\nno,Rotor,2\nno,Blade,6\n")) == PARTS


def test_stray_spaces_before_parts_on_a_board_are_no_levels(read):
    file = read("Ref,MPN,Qty\nR1,AX1,1\nR2,  BX2,1\nC1,CX3,1\nC2,  DX4,1\n")
    assert [name for name, _, _ in summary(file)] == ["AX1", "BX2", "CX3", "DX4"]


def test_more_assemblies_than_parts_under_an_unknown_header(read):
    uses = ["T-1,S-1,2", "T-1,K-1,1", "T-2,S-1,1", "T-2,K-1,1", "T-3,S-1,1", "T-3,K-1,1"]
    file = read("\n".join(["Recipe,Component ID,Qty", *uses, "S-1,K-1,5", "S-1,K-2,1"]))
    assert summary(file) == [("K-1", 23, None), ("K-2", 4, None)]


def test_a_column_for_each_kind_of_parent_and_child(read):
    header = "parent_product_id,parent_module_id,child_material_id,child_module_id,qty"
    file = read(f"{header}\n50,,11,,2\n50,,,70,3\n,70,11,,1\n,70,12,,4\n")
    assert summary(file) == [("11", 5, None), ("12", 12, None)]


def test_a_first_line_of_words_is_no_part_of_the_header(read):
    file = read("bom_parent,bom_child,quantity\nMODEL,Pump,1\nMODEL,Fan,2\nFan,Blade,3\n")
    assert summary(file) == [("Pump", 1, None), ("Blade", 6, None)]


def test_a_total_quantity_by_one_word_of_its_header(read):
    rows = "".join(f"K-{n},{n}\n" for n in range(2, 7))
    file = read(f"Item Code,Total Qty both racks\n{rows}K-9,see drawing\n")
    assert [count for _, count, _ in summary(file)] == [2, 3, 4, 5, 6, None]
    assert "taken for the total quantity" in file.notes[0]


def test_rows_sorted_by_level_go_by_their_parents(read):
    file = read("Level,Parent,Name,Qty\n1,Rig,Fan,2\n1,Rig,Seal,1\n2,Fan,Blade,3\n")
    assert summary(file) == [("Seal", 1, None), ("Blade", 6, None)]


def test_sources_whose_designators_differ_by_a_remark(read):
    file = read("Ref,MPN,Qty\nR1 (Europe),AX1,1\nR1 (Asia),BX2,1\nR2,CX3,1\n")
    assert summary(file) == [("AX1", 1, None), ("CX3", 1, None)]
    assert file.notes[0].startswith("Second sources")


BOARD = "Ref,Value,Qty\n" + "".join(f"R{n},{n}k,1\n" for n in range(1, 7))


@pytest.mark.parametrize(
    "footer", ["\nBoards to build,,4\n", "Checked,,6\n", "Total,,6\nDrawing,D-1040,Name\n"]
)
def test_a_footer_that_falls_into_the_columns(read, footer):
    file = read(BOARD + footer)
    assert [line.name.text for line in file.lines] == [f"{n}k" for n in range(1, 7)]
    assert "taken for a footer" in file.notes[0]


@pytest.mark.parametrize("last", ["\n,Case,1\n", "\nR7,7k,\n", "PCB,,1\n", "J1-J6,Pin,6\n"])
def test_a_last_line_is_no_footer(read, last):
    assert len(read(BOARD + last).lines) == 7


@pytest.mark.parametrize("row", ["Ties,,,http://a.test/ties", "Ties,,Acme,"])
def test_a_part_without_a_quantity_is_told_from_a_heading(read, row):
    file = read(f"Name,Qty,Vendor,Link\nFrame,,,\nBolt,2,Acme,\n{row}\n")
    assert summary(file) == [("Bolt", 2, None), ("Ties", None, None)]


def test_a_counted_carriage_is_no_charge_in_a_list_without_prices(read):
    assert summary(read("Name,Qty\nRail,2\nCarriage,4\n"))[1] == ("Carriage", 4, None)


@pytest.mark.parametrize(
    "row", ["R2,5k,1,DoNotMount", "R2,5k,1,not used", "R2,5k,1,NU", "R2,open,1,", "R2,5k,1,DNP: R2"]
)
def test_further_ways_to_say_not_fitted(read, row):
    assert summary(read(f"Ref,Value,Qty,Notes\nR1,1k,1,\n{row}\n")) == [("1k", 1, None)]


@pytest.mark.parametrize("mark", ["NF(R2 R4)", '"DNP: R2, R4"', "R2 R4 not fitted"])
@pytest.mark.parametrize("quantity", [5, 3])
def test_some_pieces_of_a_line_are_not_fitted(read, mark, quantity):
    file = read(f"Ref,Value,Qty,Notes\nR1-R5,1k,{quantity},{mark}\n")
    assert summary(file) == [("1k", 3, None)]
    assert file.notes == ["Designators that a cell marks as not fitted were not counted (row 2)."]


def test_a_line_that_says_which_it_stands_in_for(read):
    file = read("MPN,Qty,Unit Price,Notes\nAX1,1,5,\nBX2,2,3,Alternative for AX1\n")
    assert summary(file) == [("AX1", 1, 5)]


def test_a_first_table_under_a_vague_header(read):
    text = "Our item,Amount to fit\nBolt,4\nNut,4\nFoot,3\nMPN,Qty\nAX1,2\n"
    assert [part[:2] for part in summary(read(text))] == [
        ("Bolt", 4),
        ("Nut", 4),
        ("Foot", 3),
        ("AX1", 2),
    ]


def test_prices_in_a_list_without_a_header(read):
    file = read("Fan,1,$4.50\nPump,2,$12.00\nHose,1,$3.25\nClip,6,$0.10\n")
    assert summary(file)[1] == ("Pump", 2, 12)


def test_totals_that_show_prices_to_be_for_packs(read):
    text = "Name,Price,Sold Quantity,Needed Quantity,Share\nNut,5.00,50,8,0.80\nFan,9.00,3,2,6.00\n"
    assert summary(read(text)) == [("Nut", 8, pytest.approx(0.1)), ("Fan", 2, 3)]


def test_a_total_shows_that_the_quantity_counts_packs(read):
    text = "Name,Qty,Unit,Cost,Total\nTip,2,100/pk,30,60\nNut,4,50 ct,5,0.40\n"
    assert summary(read(text)) == [("Tip", 2, 30), ("Nut", 4, pytest.approx(0.1))]


def test_a_price_and_a_total_without_a_header(read):
    file = read("Rail,1,40,40\nPlate,2,21,42\nFoot,4,3,12\nCap,1,7,7\nBelt,1,9,9\n")
    assert summary(file)[:3] == [("Rail", 1, 40), ("Plate", 2, 21), ("Foot", 4, 3)]


def test_tabs_that_only_pad_the_cells(read):
    text = "Qty,\tItem,\t\t\tUnit Cost\n4,\t\t\tMotor,\t\t$9.50\n1,\t\tFrame,\t$20.00\n"
    assert summary(read(text)) == [("Motor", 4, 9.5), ("Frame", 1, 20)]


@pytest.mark.parametrize("name", ["Postage - Acme", "Shipping from Acme", "Tax: county"])
def test_a_charge_that_names_its_seller(read, name):
    assert summary(read(f"Name,Qty,Unit Price\nFan,1,5\n{name},1,2\n")) == [("Fan", 1, 5)]


def test_designators_stand_in_for_an_empty_quantity(read):
    file = read("Ref,Value,Qty\nR1,1k,1\nD2-D4,SS34,\n")
    assert summary(file)[1] == ("SS34", 3, None)
    assert file.notes == ["Lines without a quantity got that of their designators (row 3)."]


def test_headers_with_linking_words(read):
    header = "Nom du produit;Nom du fabricant;Référence du fabricant;Quantité\n"
    text = header + "Écrou;Acme;;4\nVis;;V-10;2\n"
    assert summary(read(text)) == [("Écrou", 4, None), ("V-10", 2, None)]


def test_a_total_in_the_cell_of_its_label(read):
    file = read("Item,Qty,Cost\nMotor,4,$40.00\nFrame,1,$20.00\n,,Total: $60.00\n")
    assert summary(file) == [("Motor", 4, 10), ("Frame", 1, 20)]


@pytest.mark.parametrize(
    "line",
    [
        "FRAME1,A4L-LOC,,",
        "GND3,GND,,",
        "#PWR01,+5V,,",
        "G1,LOGO,Symbol:OSHW-Logo_5mm,",
        "U$1,SFE_LOGO_FLAME,,0",
    ],
)
def test_symbols_of_the_drawing_are_no_parts(read, line):
    text = f"Qty,Ref,Value,Footprint,Price\n1,R1,10k,0603,\n1,{line}\n"
    file = read(text)
    assert counts(file) == [("10k", 1)]
    assert any("supply symbol" in note and "keep_rows" in note for note in file.notes)
    assert len(counts(read(text, keep_rows=("3",)))) == 2


@pytest.mark.parametrize(
    "line",
    [
        "GND1,GND,TP-5000,",
        "GND1,Keystone 5001,,",
        "GND1 TP1,GND,,",
        "LOGO1,Logo,,4.5",
        "U1,ESP32,ESP32_no_logo,",
        "P-101,5 kW,,",
        "FRAME1,Aluminium frame,,",
    ],
)
def test_parts_that_resemble_symbols(read, line):
    file = read(f"Qty,Ref,Value,Footprint,Price\n1,R1,10k,0603,\n1,{line}\n")
    assert counts(file) == [("10k", 1), (line.split(",")[1], 1)]


def test_a_counted_and_priced_line_is_no_footer_if_a_total_follows(read):
    board = "".join(f"R{n},{n}k,1,0.1\n" for n in range(1, 7))
    text = f"Ref,Value,Qty,Unit Price\n{board}\n"
    assert summary(read(text + "Bare board,,2,3\nTotal,,,6.6\n"))[6:] == [("Bare board", 2, 3)]
    assert summary(read(text + "Batch of 10,,10,6\n"))[6:] == []


def test_parts_may_head_a_column_of_plain_names(read):
    file = read("Parts,Price\n128x64 OLED 0.96in,4\nRotary encoder,1\nCase,3\nTotal,8\n")
    assert summary(file) == [("128x64 OLED 0.96in", 1, 4), ("Rotary encoder", 1, 1), ("Case", 1, 3)]
