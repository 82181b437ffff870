"""One scenario for each option of the cost model, and some that combine them."""

from tests.support import part, scenario

WEIBULL = {"dist": "weibull", "shape": 2, "scale": 3}
DEMAND, PRICE = [100, 160, 0, 90, 40, 70], [50, 40, 65, 80, 30, 55]
STOCK = {"demand_cv": 0.4, "buffer": 0.15, "holding": 0.2, "stockout_penalty": 3, "salvage": 0.3}
EVERYTHING = STOCK | {
    "escalation": 0.04,
    "demand_growth": -0.1,
    "price_cv": 0.3,
    "min_order": 60,
    "substitute_cost": 9000,
}


def two_parts(buy=None, refresh=None, first=None, second=None, **keys):
    parts = [part("a", **first or {}), part("b", **{"lifetime": WEIBULL} | (second or {}))]
    return scenario(parts=parts, buy=buy or {}, refresh={"cost": 3000} | (refresh or {}), **keys)


ADDITIVE = {
    "plain": two_parts(),
    "obsolete today, aged": two_parts(first={"remaining_life": 0}, second={"age": 2}),
    "refresh costs": two_parts(
        refresh={"cost": [1e3, 2e3, 3e3, 4e3, 5e3, 6e3], "at_horizon": True, "escalation": 0.03},
        first={"refresh_cost": 700},
    ),
    "demand by year": two_parts(first={"demand": DEMAND}),
    "price by year": two_parts(second={"unit_cost": PRICE}),
    "escalation": two_parts({"escalation": 0.15}),
    "demand growth": two_parts({"demand_growth": 0.2}),
    "uncertain demand": two_parts({"demand_cv": 0.5}),
    "uncertain price": two_parts({"price_cv": 0.5}),
    "buffer and scrap": two_parts({"buffer": 0.3, "salvage": -0.4}),
    "holding": two_parts({"holding": 0.25}),
    "stock": two_parts(STOCK),
    "minimum order": two_parts({"min_order": 130, "salvage": 0.2}),
    "substitute": two_parts({"substitute_cost": 6000}),
    "re-engineering": two_parts(STOCK, second={"buy": {"reengineering_cost": 7000, "buffer": 0}}),
    "partial, memoryless": two_parts(
        {"escalation": 0.02},
        {"scope": "obsolete", "escalation": 0.05, "at_horizon": True},
        {"refresh_cost": 4000, "remaining_life": 0},
        {"refresh_cost": 2500, "lifetime": {"dist": "exponential", "mean": 5}},
    ),
    "everything": two_parts(EVERYTHING, first={"demand": DEMAND, "unit_cost": PRICE}),
    "everything, level": two_parts(EVERYTHING | {"demand_growth": 0}),
    "no discount": two_parts(EVERYTHING, discount_rate=0),
    "steps across years": two_parts(
        EVERYTHING, first={"demand": DEMAND[:5], "unit_cost": PRICE[:5]}, horizon=4.5, step=0.75
    ),
}
NONADDITIVE = {
    "partial": two_parts(refresh={"scope": "obsolete"}, second={"refresh_cost": 900, "age": 1}),
    "lookahead": two_parts(
        EVERYTHING,
        {"scope": "obsolete", "lookahead": 0.8, "at_horizon": True, "escalation": 0.02},
        {"refresh_cost": 400, "demand": DEMAND},
        {"refresh_cost": 900},
    ),
}
ALL = ADDITIVE | NONADDITIVE
