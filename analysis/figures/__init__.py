"""Figures. Each function takes runs and returns a Matplotlib `Figure`, sized for one column of a journal."""
