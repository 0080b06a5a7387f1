"""Runs other solvers, each as a `runs.Solver`."""
