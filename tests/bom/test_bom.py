"""From the [bom] table to a scenario's parts."""

import tomllib
from datetime import date

import pytest

from dmsms_dask.bom.grid import Hints
from dmsms_dask.errors import InputError, StudyWarning
from dmsms_dask.scenario.bom_table import bom_parts
from dmsms_dask.scenario.bom_template import bom_template
from dmsms_dask.scenario.load import load_scenario
from tests.bom.support import write

WEIBULL = {"dist": "weibull", "shape": 2, "scale": 9}
DEFAULTS = {"demand_per_unit": 10, "lifetime": WEIBULL, "unit_cost": 7}
STUDY = "horizon = 5\ndiscount_rate = 0.1\nrefresh.cost = 100\nselection.delta = 10\n"


@pytest.fixture
def resolve(tmp_path):
    def parts(text, start_year=None, defaults=DEFAULTS, **keys):
        table = {"file": write(tmp_path, text).name} | defaults | keys
        return bom_parts(table, tmp_path, "study.toml", start_year)

    return parts


def test_the_file_comes_before_the_defaults(resolve):
    parts, notes = resolve("Part,Qty,Demand,Price,Life (months)\nA,2,500,3,24\nB,4,,,\n")
    assert parts == [
        {
            "name": "A",
            "demand": 500,
            "unit_cost": 3,
            "lifetime": {"dist": "exponential", "mean": 2},
        },
        {"name": "B", "demand": 40, "unit_cost": 7, "lifetime": WEIBULL},
    ]
    assert notes == ["parts.csv: bom.unit_cost is the price in row 3."]


def test_merged_lines_keep_the_yearly_spend(resolve):
    (part,), _ = resolve("Part,Qty,Demand,Price\nA,1,100,2\nA,3,,5\nA,2,,\n")
    assert part["demand"] == 100 + 30 + 20
    assert part["demand"] * part["unit_cost"] == pytest.approx(100 * 2 + 30 * 5 + 20 * 7)


def test_demand_by_year(resolve):
    (part,), _ = resolve("Part,Qty\nA,2\n", demand_per_unit=[10, 5, 0])
    assert part["demand"] == [20, 10, 0]


def test_everything_missing_is_named_at_once(resolve):
    with pytest.raises(InputError) as caught:
        resolve("Part,Qty,Price\nA,1,2\nB,1,\nC,,3\n", defaults={})
    price, lifetime, demand, quantity = str(caught.value).splitlines()
    assert "row 3 (B)" in price and "bom.unit_cost" in price
    assert "rows 2 (A), 3 (B), 4 (C)" in lifetime and "bom.lifetime" in lifetime
    assert "rows 2 (A), 3 (B)." in demand and "bom.demand_per_unit" in demand
    assert "no quantity" in quantity and "row 4 (C)" in quantity


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("Active,,,,,", {}),
        ("Discontinued at Digi-Key,,,,,", {}),
        ("NRND,,,,,", {"remaining_life": 2}),
        ("EOL,,,,,", {"remaining_life": 0.5}),
        ("Obsolete,,,,,", {"remaining_life": 0}),
        ("Obsolete,,5,,,", {"remaining_life": 0}),
        ("NRND,,5,,,", {"remaining_life": 5}),
        ("Active,,>8,,,", {"remaining_life": 8}),
        ("Active,,0,,,", {"remaining_life": 0}),
        (",,<2,,,", {"remaining_life": {"dist": "uniform", "low": 0, "high": 2}}),
        (",3,,7,,", {"remaining_life": {"dist": "uniform", "low": 3, "high": 7}}),
        (",3,4,7,,", {"remaining_life": {"dist": "triangular", "low": 3, "mode": 4, "high": 7}}),
        ("LTB,,9,,2034-01-01,", {"remaining_life": 4}),
        ("LTB,,,,2029-01-01,", {"remaining_life": 0}),
        ("Active,,,,,2026-01-01", {"age": 4}),
        ("NRND,,,,,2026-01-01", {"remaining_life": 2}),
    ],
)
def test_what_sets_the_remaining_life(resolve, cells, expected):
    header = "Part,Qty,Lifecycle,Min YTEOL,YTEOL,Max YTEOL,LTB date,Introduced"
    (part,), _ = resolve(f"{header}\nA,1,{cells}\n", start_year=2030)
    assert {key: part[key] for key in ("remaining_life", "age") if key in part} == expected


@pytest.mark.parametrize(
    ("header", "cell", "remaining"),
    [
        ("Obsolete?", "yes", 0),
        ("Obsolete", "FALSE", None),
        ("EOL", "✓", 0.5),
        ("EOL date", "Discontinued", 0),
        ("EOL date", "Active", None),
    ],
)
def test_a_column_of_ends_may_hold_words(resolve, header, cell, remaining):
    (part,), _ = resolve(f"Part,Qty,{header}\nA,1,{cell}\n")
    assert part.get("remaining_life") == remaining


def test_the_scenario_overrides_rules_and_words(resolve):
    text = "Part,Qty,Lifecycle\nA,1,NRND\nB,1,EOL\nC,1,Sunset\nD,1,Active\n"
    parts, notes = resolve(text)
    assert "remaining_life" not in parts[2]
    assert '"Sunset" is not known' in notes[0]
    parts, _ = resolve(
        text,
        remaining_life={"nrnd": "18 months", "active": WEIBULL},
        status_words={"eol": "obsolete", "SUNSET": "last_time_buy"},
    )
    assert [part["remaining_life"] for part in parts] == [1.5, 0, 0.5, WEIBULL]


def test_merged_lines_take_the_worst_news(resolve):
    text = "Part,Qty,Status,Lifetime,YTEOL\nA,1,Active,9,6\nA,1,NRND,4,3\n"
    text += "B,1,Active,,\nB,1,Obsolete,,\n"
    (a, b), notes = resolve(text)
    assert (a["lifetime"]["mean"], a["remaining_life"], b["remaining_life"]) == (4, 3, 0)
    assert any("differ in status" in note and "B (rows 4, 5)" in note for note in notes)


def test_a_forecast_on_one_line_does_not_hide_a_last_time_buy_on_another(resolve):
    (part,), _ = resolve("Part,Qty,Status,YTEOL\nA,1,Active,9\nA,1,LTB,\n")
    assert part["remaining_life"] == 0.5


def test_dates_need_a_fixed_day_to_count_from(resolve):
    text = "Part,Qty,LTB date\nA,1,2034-01-01\n"
    with pytest.raises(InputError, match=r"has dates \(row 2\).*bom.as_of.*start_year"):
        resolve(text)
    for as_of in (date(2026, 1, 1), "2026-01-01"):
        assert resolve(text, start_year=2030, as_of=as_of)[0][0]["remaining_life"] == 8


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"unit_cots": 1}, "unit_cots"),
        ({"unit_cost": -1}, "bom.unit_cost"),
        ({"as_of": 2030}, "not a date"),
        ({"decimal": "comma"}, "bom.decimal"),
        ({"status_words": {"x": "dead"}}, "bom.status_words"),
        ({"file": "other.csv"}, "no such file"),
    ],
)
def test_bad_keys(resolve, keys, message):
    with pytest.raises(InputError, match=message):
        resolve("Part,Qty\nA,1\n", **keys)


def scenario_around(folder, text, name="parts.csv"):
    template = bom_template(write(folder, text, name), name, Hints()).tables
    (folder / "study.toml").write_text(STUDY + template, encoding="utf-8")
    return folder / "study.toml", tomllib.loads(template)["bom"]


def test_the_template_loads_and_fixes_the_day(tmp_path):
    before = date.today()
    path, bom = scenario_around(tmp_path, "Part,Qty,Price,LTB\nA,2,3,2001-01-01\n", "größe 1.csv")
    assert before <= bom["as_of"] <= date.today()
    (part,) = load_scenario(path).parts
    assert (part.demand, part.unit_cost, part.remaining_life) == (200, 3, 0)


def test_the_template_makes_up_no_price(tmp_path):
    path, bom = scenario_around(tmp_path, "Part,Demand,Price,Lifetime\nA,2,,5\n")
    assert bom == {"file": "parts.csv", "columns": {}}
    with pytest.raises(InputError, match=r"bom\.unit_cost"):
        load_scenario(path)
    with pytest.warns(StudyWarning, match="bom.unit_cost is the price in row 2"):
        assert load_scenario(path, {"bom.unit_cost": 4}).parts[0].unit_cost == 4


def test_the_template_is_written_for_a_file_that_needs_a_key(tmp_path):
    path, _ = scenario_around(tmp_path, "Part;Qty;Price\nA;2;1,500\n")
    assert "bom.decimal" in path.read_text(encoding="utf-8")
    assert load_scenario(path, {"bom.decimal": ","}).parts[0].unit_cost == 1.5


def test_a_default_quantity_is_for_lines_without_one(resolve):
    text = "Part,Qty,Demand,Price\nA1,2,,3\nB2,,,3\nC3,,7,3\n"
    with pytest.raises(InputError, match=r"row 3 \(B2\).*bom\.quantity"):
        resolve(text)
    parts, notes = resolve(text, quantity=4)
    assert [part["demand"] for part in parts] == [20, 40, 7]
    assert notes == ["parts.csv: bom.quantity is the quantity in row 3."]


def test_the_template_makes_up_no_quantity(tmp_path):
    path, bom = scenario_around(tmp_path, "Part Number,Description\nA1,Box\n")
    assert "quantity" not in bom and "# quantity = 1" in path.read_text(encoding="utf-8")
    with pytest.warns(StudyWarning):
        (part,) = load_scenario(path, {"bom.quantity": 2, "bom.unit_cost": 4}).parts
    assert part.demand == 200
