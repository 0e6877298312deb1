"""Helpers of the commands that know nothing of the mTSP."""
