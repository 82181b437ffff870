"""A whole system from one spreadsheet."""

import pytest

from dmsms_dask.bom.grid import Hints
from dmsms_dask.errors import InputError
from dmsms_dask.scenario.load import load_with_notes
from dmsms_dask.scenario.starter import starter_around
from tests.bom.support import workbook, write

SYSTEM = """\
Level,Part Number,Type,Qty,Unit Cost,Lifecycle,On Hand,MOQ,Failure Rate,Substitute Cost
0,Sonar,,1,,,,,,
1,Receiver,,4,,,,,,
2,FPGA-1,Logic,2,100,NRND,30,,2%,5000
2,Filter,,2,,,,,,
3,ADC-2,Analog,3,20,,,250,,
1,Display,,1,,,,,,
2,FPGA-1,Logic,1,100,Active,30,,11%,
1,PSU-9,Power,1,50,,,,,
"""
STUDY = """\
horizon = 5
discount_rate = 0.1
refresh.cost = 100
selection.delta = 10
bom = { file = "parts.csv", demand_per_unit = 10, lifetime = { dist = "fixed", value = 9 } }
"""


def listing(*names):
    return {"assemblies": [{"name": name} for name in names]}


@pytest.fixture
def load(tmp_path):
    def loaded(overrides, parts=SYSTEM, study=STUDY):
        write(tmp_path, parts)
        return load_with_notes(write(tmp_path, study, "study.toml"), overrides)

    return loaded


def test_nothing_new_applies_unless_the_scenario_states_it(load):
    scenario, notes = load({})
    assert [(p.name, p.demand) for p in scenario.parts] == [
        ("FPGA-1", 90),
        ("ADC-2", 240),
        ("PSU-9", 10),
    ]
    assert {(p.assembly, p.stock, p.buy, p.failure_rate) for p in scenario.parts} == {(None,) * 4}
    assert "are planned as one" in " ".join(notes) and 'bom.columns.stock = "G"' in " ".join(notes)


@pytest.mark.parametrize(
    ("listed", "homes"),
    [
        (["Receiver", "Display", "Sonar"], ["Receiver", "Display", "Receiver", "Sonar"]),
        (["filter", "Display", "Sonar"], ["Sonar", "Display", "filter", "Sonar"]),
        (["Display", "Other parts"], ["Other parts", "Display", "Other parts", "Other parts"]),
    ],
)
def test_a_line_goes_to_the_nearest_assembly_that_is_listed(load, listed, homes):
    parts = load(listing(*listed))[0].parts
    assert [part.assembly for part in parts] == homes
    assert [(part.demand, part.remaining_life) for part in parts[:2]] == [(80, 2), (10, 2)]


@pytest.mark.parametrize(
    ("overrides", "parts", "message"),
    [
        (listing("Receiver", "Sonar2"), SYSTEM, r'rows 8 \(FPGA-1\), 9.*name = "Display"'),
        (listing("Reciever"), "Card,Part,Qty,Price\nReceiver,A,1,1", "spell them alike"),
        (listing("Sonar", "Mast"), SYSTEM, 'no part is in "Mast"'),
        (listing("Mast"), "Part,Qty,Price\nA,1,1", "bom.columns.assembly"),
        ({"bom.columns.failure_rate": "I"}, SYSTEM, r"Add \[fleet\]"),
        ({"bom.columns.stock": "D"}, "Part,Qty,Price,Ours\nA,1,1,-3", "row 2, column D.*negative"),
        ({"bom.columns.holding": "D"}, "Part,Qty,Price,Keep\nA,1,1,20", 'part "A".*write 0.2'),
        ({"bom.lifetimes.X": {"dist": "fixed", "value": 1}}, "Part,Qty\nA,1", "columns.type"),
    ],
)
def test_bad_input(load, overrides, parts, message):
    with pytest.raises(InputError, match=message):
        load(overrides, parts)


def test_lifetimes_by_type(load):
    scenario, notes = load({"bom.lifetimes.logic": {"dist": "fixed", "value": 4}})
    assert [part.lifetime.value for part in scenario.parts] == [4, 9, 9]
    assert any("lacks: Analog, Power" in note for note in notes)


def test_every_key_of_a_part_may_be_a_column(load):
    buy = {
        "escalation": -0.02,
        "demand_growth": 0.01,
        "demand_cv": 0.3,
        "price_cv": 0.1,
        "buffer": 0.2,
        "min_order": 50,
        "holding": 0.05,
        "stockout_penalty": 3,
        "salvage": -0.1,
        "substitute_cost": 900,
        "reengineering_cost": 8000,
        "substitute_unit_cost": 7,
        "substitute_chance": 0.5,
        "routine_purchases": True,
    }
    cells = buy | {"substitute_lifetime": 6, "stock": 9, "refresh_cost": 70, "purchasable": "no"}
    text = (
        f"Part,Qty,Price,Status,{','.join(cells)}\nA,1,2,NRND,{','.join(map(str, cells.values()))}"
    )
    (part,) = load({"bom.columns": {key: key for key in cells}}, text)[0].parts
    assert (part.stock, part.refresh_cost, part.purchasable) == (9, 70, False)
    assert part.buy.model_dump() == buy | {
        "substitute_lifetime": {"dist": "exponential", "mean": 6}
    }


def test_a_percentage_in_a_workbook_is_a_fraction_already(load, tmp_path):
    def percent(book):
        book["Parts"]["D2"].number_format = "0%"

    rows = [["Part", "Qty", "Price", "Holding (%)"], ["A", 1, 1, 0.05], ["B", 1, 1, 7]]
    keys = {"bom.file": workbook(tmp_path, percent, Parts=rows).name, "bom.columns.holding": "D"}
    assert [part.buy.holding for part in load(keys)[0].parts] == [0.05, 0.07]


def test_a_stated_demand_adds_to_the_fleet_s(load):
    study = STUDY.replace("demand_per_unit = 10, ", "")
    fleet = {"fleet": {"builds": [2, 0, 0, 0, 0], "size": 10, "failure_rate": 0.1}}
    parts = load(fleet, "Part,Qty,Demand,Price\nA,3,,1\nA,,5,1\nB,2,,1", study)[0].parts
    assert (parts[0].demand, parts[1].quantity) == ((14, 8, 8, 8, 8), 2)


def test_init_states_what_it_found(load, tmp_path):
    scenario, _ = load({}, study=starter_around(tmp_path, write(tmp_path, SYSTEM), Hints()))
    assert [assembly.name for assembly in scenario.assemblies] == ["Receiver", "Display", "Sonar"]
    receiver, display, converter, _ = scenario.parts
    assert (receiver.stock, receiver.buy.substitute_cost, converter.buy.min_order) == (
        30,
        5000,
        250,
    )
    # 100 systems in service, and 2% where the file gives no rate.
    demands = [scenario.demand_of(part) for part in (receiver, display, converter)]
    assert demands == pytest.approx([8 * 2, 11, 24 * 2])


def test_init_leaves_a_seller_s_stock_alone(load, tmp_path):
    text = "MPN,Mouser Part Number,Qty,Unit Price,Stock,MOQ\nA1,595-A1,1,2,90000,2500\n"
    (part,) = load({}, text, starter_around(tmp_path, write(tmp_path, text), Hints()))[0].parts
    assert (part.stock, part.buy) == (None, None)


def test_init_takes_an_assembly_s_refresh_cost_from_its_row(tmp_path):
    rows = 'Level,MPN,Qty,Unit Cost,Refresh Cost\n1,X,2,,"$90,000"\n2,A1,1,5,\n1,Y,1,,\n2,B1,1,5,7'
    text = starter_around(tmp_path, write(tmp_path, rows), Hints())
    scenario, notes = load_with_notes(write(tmp_path, text, "study.toml"))
    assert [its.refresh_cost for its in scenario.assemblies] == [90_000, 50_000]
    assert text.count("ASSUMED cost") == 1
    assert [part.refresh_cost for part in scenario.parts][1] == 7
    assert len(notes) == 1 and "multiplied down" in notes[0]
    assert not load_with_notes(tmp_path / "study.toml", {"bom.columns.quantity": "Qty"})[1]
