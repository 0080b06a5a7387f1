"""What the service stores in the broker: jobs, their queues and events, and collections."""
