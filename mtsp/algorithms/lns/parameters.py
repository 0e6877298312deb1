"""The parameters of `Lns`, which documents them. Its search needs no more than these."""

from dataclasses import dataclass

from mtsp.errors import InputError, require_number, require_whole

SECONDS_PER_ITERATION = 5e-6  # roughly, on any instance


@dataclass(frozen=True)
class LnsParameters:
    removed: int = 10
    string: int = 10
    neighbours: int = 6
    round_length: float = 0.7
    hot: float = 2.5
    cold: float = 0.02
    population: int = 300

    def __post_init__(self) -> None:
        require_whole("removed", self.removed, 1, 100)
        require_whole("string", self.string, 1, 100)
        require_whole("neighbours", self.neighbours, 1, 24)
        require_whole("population", self.population, 0, 10_000)
        for name in ("round_length", "hot", "cold"):
            require_number(name, getattr(self, name), 1e-6, 1e6)
        if self.cold > self.hot:
            raise InputError(f"cold ({self.cold:g}) must not be above hot ({self.hot:g}).")
