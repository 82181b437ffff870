import os
import re
import sys

import pytest

from dmsms_dask.scenario.load import load_scenario
from dmsms_dask.scenario.starter import starter_text
from tests.support import EXAMPLES, dmsms, dmsms_json

FIVE_PARTS = EXAMPLES / "five-part.toml"


def test_exact_as_json():
    result = dmsms_json("exact", FIVE_PARTS, "--top", 512, "--set", "refresh.cost=100000")
    assert (result["k"], len(result["top"])) == (512, 512)
    means = [row["mean"] for row in result["top"]]
    assert means == sorted(means)
    assert {
        "strategy": "000100100",
        "refresh_years": [4, 7],
        "mean": pytest.approx(209152.34, abs=0.005),
        "std": pytest.approx(25803.67, abs=0.005),
    } in result["top"]


def test_exact_reads_as_an_answer():
    text = dmsms("exact", FIVE_PARTS, "--set", "start_year=2030").stdout
    assert "refresh in 2032, 2034, 2036 and 2038" in text
    assert re.search(r"1\* +010101010 +83,396.51", text)


def test_exact_at_160_decisions():
    keys = ["horizon=40.25", "step=3 months", "constraints.min_refreshes=1"]
    result = dmsms_json("exact", FIVE_PARTS, "--top=100", *(f"--set={key}" for key in keys))
    assert result["k"] == 2**160 - 1
    assert len({row["strategy"] for row in result["top"]}) == 100


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("discount_rate=10", "write 0.1"),
        ("constraints.min_refreshes=10", "min_refreshes = 10 cannot be met"),
        ("budget={limit=1, penalty=1}", "no exact answer"),
    ],
)
def test_exact_refuses_in_one_line(key, words):
    done = dmsms("exact", FIVE_PARTS, "--json", "--set", key)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr and "five-part.toml" in done.stderr


def test_init_writes_a_scenario_and_never_overwrites(tmp_path):
    file = tmp_path / "scenario.toml"
    assert dmsms("init", cwd=tmp_path).returncode == 0
    study = load_scenario(file)
    assert (study.buy.routine_purchases, study.refresh.scope) == (True, "obsolete")
    assert (study.selection.procedure, study.constraints.shortlist) == ("tournament", "auto")
    file.write_text("mine")
    again = dmsms("init", tmp_path)
    assert (again.returncode, file.read_text()) == (2, "mine")
    assert "exists" in again.stderr


def test_every_commented_key_of_the_starter_works(tmp_path):
    file = tmp_path / "scenario.toml"
    file.write_text(re.sub(r"(?m)^# (\w+ = |\[budget)", r"\1", starter_text()), encoding="utf-8")
    study = load_scenario(file)
    assert (study.step, study.budget.yearly, study.constraints.required) == (0.5, 250_000, (5,))


@pytest.mark.slow
def test_the_starter_runs_and_picks_within_delta_of_the_optimum(tmp_path):
    dmsms("init", cwd=tmp_path)
    ranked = dmsms_json("exact", "scenario.toml", "--top", 512, cwd=tmp_path)["top"]
    means = {row["strategy"]: row["mean"] for row in ranked}
    result = dmsms_json("run", "scenario.toml", "--store", "study.zarr", cwd=tmp_path)
    assert means[result["best"]["strategy"]] - ranked[0]["mean"] <= 2_000


def test_init_copies_an_example(tmp_path):
    dmsms("init", tmp_path / "new" / "folder", "--example", "five-part")
    assert load_scenario(tmp_path / "new/folder/scenario.toml") == load_scenario(FIVE_PARTS)
    done = dmsms("init", tmp_path / "other", "--example", "milion")
    assert done.returncode == 2 and "did you mean million?" in done.stderr
    assert not (tmp_path / "other").exists()


def test_init_around_a_parts_file(tmp_path):
    sheet = tmp_path / 'my "board" {1}.csv'
    sheet.write_text("MPN,Qty,Price\nA1,2,0.5\nB2,1,3\n")
    assert dmsms_json("init", "a", "--parts", sheet.name, cwd=tmp_path)["problem"] is None
    study = load_scenario(tmp_path / "a" / "scenario.toml")
    assert (study.name, [part.unit_cost for part in study.parts]) == (sheet.stem, [0.5, 3])

    sheet.write_text("MPN,Qty,Price\nA1,2,0.5\nB2,1,\n")
    assert "bom.unit_cost" in dmsms_json("init", tmp_path / "b", "--parts", sheet)["problem"]
    assert dmsms("init", tmp_path / "c", "--parts", tmp_path / "none.csv").returncode == 2
    assert not (tmp_path / "c").exists()


def test_init_prints_notes_plainly_and_lists_the_assemblies(tmp_path):
    (tmp_path / "p.csv").write_text("Card,MPN,Qty,Unit Price\nRX,A1,2,5\nTX,B2,1,3\nTX,VAT,1,2\n")
    done = dmsms("init", "--parts", "p.csv", cwd=tmp_path)
    assert done.stderr and all(x.startswith("Note: p.csv: ") for x in done.stderr.splitlines())
    assert '{ name = "TX", refresh_cost = 50_000 }' in (tmp_path / "scenario.toml").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
def test_init_with_names_that_are_not_utf_8(tmp_path):
    odd = os.fsdecode(b"pi\xe8ces")
    (tmp_path / odd).mkdir()
    for name in (f"{odd}.csv", f"{odd}/p.csv"):
        (tmp_path / name).write_text("MPN,Qty,Price\nA1,2,0.5\n")
    done = dmsms("init", "--parts", f"{odd}.csv", cwd=tmp_path)
    assert done.returncode == 2 and "not in UTF-8" in done.stderr and "rename" in done.stderr
    assert not (tmp_path / "scenario.toml").exists()
    assert dmsms_json("init", odd, "--parts", f"{odd}/p.csv", cwd=tmp_path)["problem"] is None
