"""Refines colours of nodes, to decide isomorphism and to match near copies of regular graphs."""
