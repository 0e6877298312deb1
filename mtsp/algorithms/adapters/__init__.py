"""Other people's solvers as algorithms: PyVRP, OR-Tools, LKH-3 and any executable."""
