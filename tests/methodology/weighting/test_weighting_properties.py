"""Seeded random cases, judged by HiGHS, which shares no code with the weighting."""

import numpy as np
import pytest
from scipy.optimize import linprog

from indexmill.errors import InputError
from tests.methodology.weighting.test_weighting import concentration, weighed

NAMES = {
    "cap": "the stock cap",
    "country_cap": "the country cap",
    "sector_cap": "the sector cap",
    "liquidity": "the liquidity cap",
    "floor": "the floor",
}


class Case:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        count = self.count = random.integers(4, 60)
        self.fmc = random.lognormal(0, random.uniform(0.3, 3), count)
        self.data = {
            "country": random.integers(0, random.integers(2, 8), count).astype(str),
            "sector": random.integers(0, random.integers(2, 6), count).astype(str),
            "liquidity": random.lognormal(1.5, 1, count) / count,
        }
        limits = {
            "cap": min(1, round(random.uniform(1, 5) / count, 2)),
            "country_cap": random.choice([0.25, 0.3, 0.4, 0.5, 0.6]),
            "sector_cap": random.choice([0.25, 0.4, 0.5, 0.6]),
            "liquidity": {"measure": "advt", "months": 6, "portfolio": 1},
            "floor": random.choice([0.0005, 0.005, 0.5 / count]),
        }
        self.rule = {key: limit for key, limit in limits.items() if random.random() < 0.7}

    def lowest(self, cost, keys):
        """The linear programme over the weights that meet the limits named by ``keys``."""
        rule = {key: self.rule[key] for key in keys}
        rows, room = [np.ones(self.count)], [1]
        for name in ("country", "sector"):
            for label in set(self.data[name]):
                rows.append(self.data[name] == label)
                room.append(rule.get(f"{name}_cap", 1))
        liquid = self.data["liquidity"] if "liquidity" in rule else np.ones(self.count)
        bounds = [(rule.get("floor", 0), min(rule.get("cap", 1), most)) for most in liquid]
        return linprog(cost, rows, room, rows[:1], [1], bounds)

    def feasible(self, keys):
        return self.lowest(np.zeros(self.count), keys).success


def check(case):
    """Whether the case has an answer."""
    rule = case.rule
    if not case.feasible(rule):
        with pytest.raises(InputError) as error:
            weighed(case.fmc, rule, **case.data)
        named = {key for key in rule if NAMES[key] in str(error.value)}
        assert not case.feasible(named)
        assert all(case.feasible(named - {key}) for key in named)
        return False

    weight = weighed(case.fmc, rule, **case.data).weight
    assert abs(weight.sum() - 1) <= 1e-12
    assert rule.get("floor", 0) - 1e-9 <= weight.min() <= weight.max() <= rule.get("cap", 1) + 1e-9
    assert "liquidity" not in rule or (weight <= case.data["liquidity"] + 1e-9).all()
    for name in ("country", "sector"):
        totals = np.bincount(case.data[name].astype(int), weight)
        assert totals.max() <= rule.get(f"{name}_cap", 1) + 1e-9
    # A convex function is least where no feasible point lies downhill of its gradient.
    gradient = weight / (case.fmc / case.fmc.sum()) - 1
    assert gradient @ weight - case.lowest(gradient, rule).fun <= 1e-9 * max(1, gradient.max())
    return True


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(200, 3000), marks=pytest.mark.slow)]
)
def test_the_weights_are_the_nearest_that_meet_every_limit_or_the_conflict_is_named(seeds):
    answered = [check(Case(seed)) for seed in seeds]
    assert 0.2 < np.mean(answered) < 0.8


def test_the_order_of_the_stocks_and_the_unit_of_money_do_not_matter():
    for case in filter(lambda case: case.feasible(case.rule), map(Case, range(40))):
        backwards = {name: values[::-1] for name, values in case.data.items()}
        weight = weighed(case.fmc[::-1] * 1e9, case.rule, **backwards).weight[::-1]
        assert weight == pytest.approx(weighed(case.fmc, case.rule, **case.data).weight, abs=1e-11)


def share_out(weight, amount, takers, most):
    """In proportion and repeatedly, as one would by hand."""
    while amount > 1e-15 and (takers := takers & (weight < most)).any():
        weight[takers] *= 1 + amount / weight[takers].sum()
        amount = (weight[takers] - most).clip(0).sum()
        weight[takers] = weight[takers].clip(0, most)


def step_by_step(fmc, cap, above, total):
    """The steps of Index Mathematics. ``fmc`` is in falling order."""
    weight = fmc / fmc.sum()
    excess, weight = (weight - cap).clip(0).sum(), weight.clip(0, cap)
    share_out(weight, excess, weight < cap, cap)
    while (over := weight[weight > above].sum() - total) > 1e-13:
        smallest = np.flatnonzero(weight > above)[-1]
        if (room := (above - weight).clip(0).sum()) > 1e-13:
            left = max(weight[smallest] - min(over, room), above)
            cut, weight[smallest] = weight[smallest] - left, left
            share_out(weight, cut, weight < above, above)
        else:
            cut, weight[smallest] = weight[smallest] - above, above
            share_out(weight, cut, weight > above, cap)
    return weight


@pytest.mark.parametrize("per", ["stock", "company"])
@pytest.mark.parametrize(
    "limits", [(0.2, 0.05, 0.45), (0.09, 0.05, 0.4), (0.1, 0.05, 0.4), (0.2, 0.045, 0.45)]
)
def test_concentration_follows_the_steps_and_fails_only_when_no_weights_exist(limits, per):
    cap, above, total = limits
    random, rule = np.random.default_rng(7), concentration(*limits) | {"per": per}
    for count in [*random.integers(12, 45, 60), *random.integers(14, 20, 60)]:
        fmc = -np.sort(-random.lognormal(0, random.uniform(0.2, 2), count))
        owner = np.repeat(np.arange(count), random.integers(1, 3 if per == "company" else 2, count))
        part = random.uniform(0.1, 1, len(owner))
        part /= np.bincount(owner, part)[owner]
        lines, company = fmc[owner] * part, owner.astype(str)
        room = max(min(large * cap, total) + (count - large) * above for large in range(count))
        if room < 1 - 1e-12:
            with pytest.raises(InputError, match="on all weights above"):
                weighed(lines, rule, company=company)
            continue
        weight = weighed(lines, rule, company=company).weight
        assert abs(weight.sum() - 1) <= 1e-12
        assert weight == pytest.approx(step_by_step(fmc, *limits)[owner] * part, abs=1e-12)
