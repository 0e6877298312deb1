"""Tests and intervals, from SciPy. Where a test cannot be made, the result says why in words."""

ALPHA = 0.05


def format_p(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def state_p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
