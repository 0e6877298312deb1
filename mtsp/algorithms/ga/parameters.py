"""The parameters of `Ga`, which documents them. Its search needs no more than these."""

from dataclasses import dataclass

from mtsp.errors import require_number, require_whole


@dataclass(frozen=True)
class GaParameters:
    population: int = 100
    children: int = 50
    crossover: float = 0.85
    mutation: float = 0.5
    two_opt: float = 0.33

    def __post_init__(self) -> None:
        require_whole("population", self.population, 2, 10_000)
        require_whole("children", self.children, 1, 10_000)
        for name in ("crossover", "mutation", "two_opt"):
            require_number(name, getattr(self, name), 0, 1)
