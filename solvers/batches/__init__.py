"""Many graphs at once: distance matrices and nearest neighbours."""
