"""All that knows Redis and RQ."""
