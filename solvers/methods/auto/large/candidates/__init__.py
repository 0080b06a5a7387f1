"""Bounds and proves large pairs on the few pairs of nodes that can pay for themselves."""
