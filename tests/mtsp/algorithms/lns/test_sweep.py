"""The search for k-opt moves, one start at a time."""

from tests.support.routes import present_price, random_annealer, rounding_of
from tests.support.variants import mixed_problems


def test_a_cold_sweep_makes_only_moves_that_lower_the_price():
    moves = 0
    for seed, problem in enumerate(mixed_problems(25)):
        annealer = random_annealer(problem, seed)
        price = present_price(problem, annealer)
        for _ in range(15):
            walk = annealer.present_walk()
            annealer.k_opt(1)
            if (walk != annealer.present_walk()).any():
                before, price = price, present_price(problem, annealer)
                assert price < before + rounding_of(before)
                moves += 1
    assert moves > 300
