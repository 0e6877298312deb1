"""How much of a budget is gone."""

from types import SimpleNamespace

import pytest

import mtsp
from mtsp.algorithms.lns.budget_share import BudgetShare


def test_the_time_for_setting_up_does_not_count_in_the_pace():
    clock = SimpleNamespace(budget=mtsp.Budget(seconds=10), islands=1, time_share=0.2)
    budget_share = BudgetShare(clock, 1)
    budget_share.iterations_left(0)
    clock.time_share = 0.3
    assert budget_share.iterations_left(1000) == pytest.approx(7000)
