"""New configurations, from Optuna's tree-structured Parzen estimator."""

from importlib.util import find_spec
from typing import Any

from mtsp.errors import missing_extra
from runners.tune.space import Categorical, Range, Space

Values = dict[str, Any]

ASKS = 5  # for each new configuration, since a small space repeats itself


def require_optuna() -> None:
    if not find_spec("optuna"):
        raise missing_extra("tuning needs Optuna", "tune")


def propose(space: Space, ranked: list[Values], count: int, seed: int) -> list[Values]:
    """At most `count` that are not among `ranked`, which has the best first.

    Optuna is told all afresh in each round, since further runs change what is known of the earlier ones.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    distributions = {name: _distribution(dimension) for name, dimension in space.items()}
    # A joint model of so few noisy points settles early on its first good guess.
    sampler = optuna.samplers.TPESampler(seed=seed, multivariate=False, constant_liar=True)
    study = optuna.create_study(sampler=sampler)
    for rank, values in enumerate(ranked):
        if all(values[name] in dimension for name, dimension in space.items()):
            study.add_trial(optuna.create_trial(params=values, distributions=distributions, value=rank))
    new: list[Values] = []
    for _ in range(ASKS * count):
        values = _tidy(space, study.ask(distributions).params)
        new += [values] * (values not in ranked and values not in new)
        if len(new) == count:
            break
    return new


def _distribution(dimension: Range | Categorical) -> Any:
    from optuna import distributions

    if isinstance(dimension, Categorical):
        return distributions.CategoricalDistribution(dimension.choices)
    kind = distributions.IntDistribution if dimension.whole else distributions.FloatDistribution
    return kind(dimension.low, dimension.high, log=dimension.log)


def _tidy(space: Space, values: Values) -> Values:
    return {
        name: own.tidy(values[name]) if isinstance(own, Range) else values[name]
        for name, own in space.items()
    }
