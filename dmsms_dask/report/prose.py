"""The recommendation in plain words, and what each figure shows and rests on."""

from dmsms_dask.report.findings import Findings
from dmsms_dask.report.text import counted, percent


def headline(findings: Findings) -> str:
    if not findings.has_schedules:
        return f"Choose {findings.name_of(findings.pick)}."
    count = findings.pick.count("1")
    if count > 8:
        return f"Refresh {count} times, first in {_first_refresh(findings)}."
    if count:
        return f"Refresh in {findings.name_of(findings.pick)}."
    only_buys = findings.has_parts and not findings.plan.parts.mitigation_chance.any()
    return "Do not refresh: rely on lifetime buys." if only_buys else "Do not refresh."


def key_figures(findings: Findings) -> list[tuple[str, float]]:
    best = findings.study.best
    if not findings.has_parts:
        return [
            (f"Mean {findings.quantity}", best.mean),
            ("Its standard error", best.std / best.replications**0.5),
            ("Standard deviation of one outcome", best.std),
        ]
    costs, plan = findings.costs, findings.plan
    figures = [
        ("Expected cost, discounted", costs.total),
        ("Enough in 80% of outcomes", plan.p80),
        ("Enough in 95% of outcomes", plan.p95),
    ]
    if plan.refresh_years:
        verb = "Saved" if costs.never >= costs.total else "Extra"
        figures.append((f"{verb} against never refreshing", abs(costs.never - costs.total)))
    return figures


def recommendation(findings: Findings) -> list[str]:
    """Paragraphs that stand without the figures."""
    study = findings.study
    paragraphs = [_cost(findings), _risk(findings)] if findings.has_parts else []
    if findings.has_schedules and findings.pick.count("1") > 8:
        paragraphs.insert(0, f"The refreshes are in {findings.name_of(findings.pick)}.")
    if not findings.has_parts:
        paragraphs.append(
            f"These figures rest on the study's own {study.best.replications:,} replications of "
            "the pick. Since it won on those, its mean is likely to look a little too good."
        )
    paragraphs += [_rivals(findings) if study.k > 1 else "", study.guarantee]
    return [text for text in paragraphs if text]


def captions(findings: Findings) -> dict[str, str]:
    study = findings.study
    rough = _rough_means(findings)
    if findings.is_additive:
        among = "of this study" if findings.is_narrowed else "that meet the constraints"
        basis = f"Costs are exact expected values, over all strategies {among}."
    else:
        basis = (
            "This model has no exact costs, so these are the study's sample means, and the least "
            f"of many is likely to be too low. {rough}"
        )
    texts = {
        "calendar": f"Each row is a schedule, and each filled cell a refresh. {basis}",
        "decisions": "Where the two marks are close, the decision hardly matters; where one is "
        f"missing, no strategy makes that choice. {basis}",
        "map": f"Each dot is one {'strategy' if findings.has_schedules else 'alternative'}'s "
        f"sample mean; those {'above' if study.maximize else 'below'} the dashed line came "
        f"within δ of the pick. {rough}",
        "ranking": rough,
        "distribution": "Only your simulator can draw fresh samples, so these are the study's.",
    }
    if findings.has_parts:
        texts |= {
            "spend": "A year's 80th percentile is enough for that year in 80% of outcomes. "
            "Percentiles of different years do not add up."
            + " The last year includes the refresh at the horizon."
            * findings.scenario.refresh.at_horizon,
            "distribution": "Drawn afresh, because the samples that a strategy wins on tend to "
            "flatter it." + " The budget's penalty is left out." * findings.is_penalised,
            "parts": "Lifetime buys and other mitigations, as shares of their total. A longer "
            "life or a second source is worth most for the parts at the top.",
            "timeline": "An arrow lasts while a part can be bought; a box covers the demand from "
            "then until the part is replaced. Each schedule is shown in one real replication of "
            "typical cost, with lifetimes of its own.",
        }
    return texts


def _first_refresh(findings: Findings) -> str:
    pick = findings.pick
    return findings.name_of(pick[: pick.index("1") + 1].ljust(len(pick), "0"))


def _cost(findings: Findings) -> str:
    scenario, costs, plan, money = findings.scenario, findings.costs, findings.plan, findings.money
    unit = "year" if scenario.horizon == 1 else "years"
    error = "" if findings.is_additive else f" (standard error {money(plan.standard_error)})"
    text = (
        f"Over {scenario.horizon:g} {unit} this plan is expected to cost {money(costs.total)}"
        f"{error}, discounted at {100 * scenario.discount_rate:.4g}% a year: "
        f"{money(costs.refreshes)} for refreshes"
        f"{' (with one at the horizon)' * scenario.refresh.at_horizon} and {money(costs.buys)} "
        "for parts that go obsolete."
    )
    if plan.refresh_years:
        text += f" Never refreshing would cost {money(costs.never)}."
    return text


def _risk(findings: Findings) -> str:
    plan, sentences = findings.plan, []
    if plan.budget is not None and plan.over_budget_chance is not None:
        sentences.append(
            f"It exceeds the budget of {findings.money(plan.budget)} in "
            f"{round(plan.over_budget_chance * plan.replications):,} of {plan.replications:,} "
            f"simulated outcomes ({percent(plan.over_budget_chance)})."
        )
    if findings.is_penalised:
        sentences.append(
            "The plan was chosen with a penalty on exceeding the scenario's budget, which these "
            "amounts leave out."
        )
    peak, part = int(plan.years.mean.argmax()), int(plan.parts.cost.argmax())
    if plan.years.mean[peak] > 0 and len(plan.years.mean) > 1:
        year = plan.years.year[peak] if findings.scenario.start_year else f"year {peak}"
        sentences.append(
            f"Spending peaks in {year}, at {findings.money(plan.years.mean[peak])} on average."
        )
    if plan.parts.cost[part] > 0 and len(plan.parts.name) > 1:
        sentences.append(
            f"The costliest part is “{plan.parts.name[part]}”, with "
            f"{percent(plan.parts.share[part])} of the cost of obsolescence."
        )
    return " ".join(sentences)


def _rivals(findings: Findings) -> str:
    study, money = findings.study, findings.money
    things = ("strategy", "strategies") if findings.has_schedules else ("alternative",)
    text = (
        f"The study compared {counted(study.k, *things)}, and treated a difference below "
        f"δ = {findings.delta:,.15g} as not worth telling apart."
    )
    if not findings.is_additive:
        return text
    optimum = findings.cheapest[0]
    ours, least = findings.exact_means([findings.pick, optimum]).tolist()
    if ours - least <= 1e-9 * abs(ours):
        return f"{text} An exact calculation confirms that none of them is cheaper."
    plan = f"refreshing in {findings.name_of(optimum)}" if "1" in optimum else "never refreshing"
    verdict = "within δ" if ours - least <= findings.delta else "more than δ, so prefer that plan"
    return (
        f"{text} By exact calculation, {plan} is the cheapest of all: {money(ours - least)} less "
        f"than the pick, which is {verdict}."
    )


def _rough_means(findings: Findings) -> str:
    selection = findings.study.selection
    first = counted(selection.n0 * selection.batch_size, "replication")
    if selection.procedure == "nsgs":
        return f"The means of those screened out rest on {first} each."
    text = (
        f"Those dropped early have rough means, from as few as {first}, and may seem to beat "
        "the pick."
    )
    if selection.common_random_numbers:
        text += " They share their random numbers, so they tend to err in the same direction."
    return text
