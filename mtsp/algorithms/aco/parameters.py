"""The parameters of `Aco`, which documents them. Its search needs no more than these."""

from dataclasses import dataclass

from mtsp.errors import require_number, require_whole


@dataclass(frozen=True)
class AcoParameters:
    ants: int = 50
    beta: float = 2.0
    evaporation: float = 0.05
    two_opt: float = 0.33

    def __post_init__(self) -> None:
        require_whole("ants", self.ants, 1, 10_000)
        require_number("beta", self.beta, 0, 10)
        require_number("evaporation", self.evaporation, 1e-4, 1)
        require_number("two_opt", self.two_opt, 0, 1)
