"""Holds the functions and classes that `anyged` exports for solving in the caller's process."""
