import pytest

from dmsms_dask.errors import InputError
from dmsms_dask.scenario.load import validated
from dmsms_dask.scenario.schema import Scenario
from tests.model.cost_options import ALL
from tests.support import part, scenario


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"buy": {"holding": 20}}, r"buy\.holding.*for 20% write 0\.2"),
        ({"buy": {"escalation": 3}}, r"buy\.escalation.*for 3% write 0\.03"),
        ({"buy": {"demand_growth": -5}}, r"for -5% write -0\.05"),
        ({"buy": {"buffer": 10}}, r"buy\.buffer.*for 10% write 0\.1"),
        ({"buy": {"buffer": "best"}}, r'buy\.buffer.*"optimal"'),
        ({"buy": {"salvage": 30}}, r"for 30% write 0\.3"),
        ({"buy": {"demand_cv": -0.1}}, "between 0 and 2"),
        ({"buy": {"min_order": -1}}, r"buy\.min_order"),
        ({"parts": [part(buy={"holdng": 0.1})]}, "holding"),
        ({"refresh": {"cost": 1, "escalation": 2}}, r"refresh\.escalation.*0\.02"),
        ({"refresh": {"cost": 1, "lookahead": 1}}, r'refresh\.lookahead.*scope = "obsolete"'),
        ({"parts": [part(age=1, remaining_life=2)]}, "keep one"),
        ({"budget": {"penalty": 1}}, "limit"),
    ],
)
def test_bad_keys_are_named_with_a_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        validated(Scenario, scenario().model_dump(mode="json") | keys, "study.toml")


@pytest.mark.parametrize("name", ["re-engineering", "lookahead"])
def test_a_parts_own_keys_survive_being_stored(name):
    assert Scenario.model_validate(ALL[name].model_dump(mode="json")) == ALL[name]
