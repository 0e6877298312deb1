_target_: mtsp.algorithms.adapters.lkh.Lkh
binary: null  # null is the variable LKH_BINARY, then LKH on the PATH
settings: {}  # more lines of its parameter file, such as {MAX_CANDIDATES: 6}
