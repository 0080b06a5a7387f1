"""A graph, its attribute values, and the forms that it comes in."""
