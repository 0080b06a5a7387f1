"""From costs as users describe them to tables of numbers."""
