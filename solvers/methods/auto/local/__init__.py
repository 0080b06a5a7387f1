"""Improves maps of a dense problem by local search. The search of large graphs shares `ejection_chains`."""
