"""The parameters of `Exact`, which documents them. Its search needs no more than these."""

from dataclasses import dataclass

from mtsp.errors import require_choice, require_whole

PRICING = ("auto", "always", "never")


@dataclass(frozen=True)
class ExactParameters:
    start_iterations: int = 3000
    pricing: str = "auto"

    def __post_init__(self) -> None:
        require_whole("start_iterations", self.start_iterations, 0)
        require_choice("pricing", self.pricing, PRICING)
