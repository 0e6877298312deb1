"""The problem: instances, metrics, settings, objectives, and the check that every result passes."""
