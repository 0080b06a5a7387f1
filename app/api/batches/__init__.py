"""/batches: distance matrices and nearest neighbours."""
