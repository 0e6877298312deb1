_target_: mtsp.Chain
stages: [hapso, lns]  # names of other algorithm files; each begins from the best solution so far
shares: null  # each stage's part of the budget, such as [0.3, 0.7]; null is equal parts
