import pytest

from tests.support import EXAMPLES, dmsms, dmsms_json

COMMAND = "plan", EXAMPLES / "five-part.toml", "010101010"


def test_json_has_the_known_optimum_by_part_and_by_year():
    plan = dmsms_json(*COMMAND, "--budget", "1e9", "--set", "start_year=2030")
    assert abs(plan["mean"] - 83_396.51) < 4 * plan["standard_error"]
    assert plan["over_budget_chance"] == 0
    assert sum(part["share"] for part in plan["parts"]) == pytest.approx(1)
    refreshes = [year["year"] for year in plan["years"] if year["refreshes"]]
    assert refreshes == [2032, 2034, 2036, 2038]


def test_the_text_reads_as_an_answer():
    text = dmsms(*COMMAND, "--budget", "0", "--replications", "500").stdout
    assert "Refresh: years 2, 4, 6 and 8" in text
    assert "Chance of exceeding 0: 100.0%" in text
    assert "Cost avoided against never refreshing" in text
    assert all(f"part {number}" in text for number in range(1, 6))


def test_a_bad_request_is_one_message():
    done = dmsms(*COMMAND, "--replications", "1")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert "from 2 to" in done.stderr
