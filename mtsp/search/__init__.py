"""What all algorithms share: the solver protocol, budgets, the driver, results, checkpoints and teams."""
