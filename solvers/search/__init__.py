"""The state that a search shares, when it stops, how a method is started, and the result."""
