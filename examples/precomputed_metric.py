"""Classifies and clusters graphs with scikit-learn, on a matrix of their edit distances."""

import networkx as nx
from sklearn.cluster import AgglomerativeClustering
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier

from anyged import distance_matrix

FAMILIES = {"ring": nx.cycle_graph, "clique": nx.complete_graph, "star": lambda size: nx.star_graph(size - 1)}
SIZES = range(8, 12)

graphs = [build(size) for build in FAMILIES.values() for size in SIZES]
labels = [family for family in FAMILIES for _ in SIZES]

distances = distance_matrix(graphs).distances

classifier = KNeighborsClassifier(n_neighbors=1, metric="precomputed")
print("accuracy:", cross_val_score(classifier, distances, labels, cv=len(SIZES)).mean())

clustering = AgglomerativeClustering(
    n_clusters=None, distance_threshold=12, metric="precomputed", linkage="single"
)
print("clusters:", clustering.fit_predict(distances).tolist())
