"""Other solvers, each behind `runs.Solver`."""
