"""Deals with the process and the machine: cores, memory, child processes and signals. It knows no graphs."""
