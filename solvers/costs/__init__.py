"""Turns costs, as users describe them, into tables of numbers."""
