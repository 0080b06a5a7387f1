"""Bounds and proves large pairs on the few pairs of nodes whose match can gain anything."""
