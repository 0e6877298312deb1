_target_: mtsp.algorithms.lkh.Lkh
binary: null  # null is the variable LKH_BINARY, then LKH on the PATH
