"""Measures patterns and copies of real graphs, beside the Glasgow Subgraph Solver and BLISS."""

import argparse
import random
from collections.abc import Iterator
from pathlib import Path

import networkx as nx

from benchmarks.audit import WrongAnswer
from benchmarks.families import family_pairs
from benchmarks.large_pairs import listed_pairs
from benchmarks.library import load_kernels, solve_here, timed
from benchmarks.options import CORES, add_measures, new_parser
from benchmarks.pairs import NodeLink, Pair, shuffled
from benchmarks.peers.matchers import bliss_seconds, glasgow_seconds
from benchmarks.report import duration, print_table, ratio, share, with_total
from benchmarks.suites import fresh_pairs
from benchmarks.tail import SPREAD, load_and_freeze, spread
from solvers.methods.auto.isomorphism.search import IsomorphismSearch
from solvers.requests.checking import check_request
from solvers.search.backend import choose_backend
from solvers.search.runner import run
from solvers.search.stopping import StoppingRules

SUBGRAPH = {"node": {"insert": 0}, "edge": {"insert": 0}}
# The hosts, by the name of a pair that has them.
FAMILY_HOSTS = {
    "cora": "cora-30-edits-0",
    "cora, labelled": "cora-labelled-20-edits-2",
    "hprd": "hprd-1-edits-2",
    "pubmed": "fori-pubmed_hop_2265_21_20-in-pubmed_hop_10015_7175_13660",
}
LISTED_HOSTS = "acm-dblp", "yeast-5", "yeast-human", "RNorvegicus-SPombe", "_pydecimal", "square"
LISTED_COPIES = *LISTED_HOSTS, "shlex", "argparse", "10-lines-1", "30-lines-1", "arbiter", "fir_filter_fp32"
MOLECULES = 50
REPEATS = 3


def real_graphs(shared: Path, listed: tuple[str, ...]) -> dict[str, NodeLink]:
    by_name = {each.pair.name: each.pair for each in family_pairs(shared, "patterns")}
    graphs = {
        host: max(by_name[name].source, by_name[name].target, key=lambda graph: len(graph["nodes"]))
        for host, name in FAMILY_HOSTS.items()
    }
    return graphs | {
        each.pair.name: each.pair.source for each in listed_pairs(shared) if each.pair.name in listed
    }


def _networkx(graph: NodeLink) -> nx.Graph:
    return nx.node_link_graph({"multigraph": False} | graph, edges="edges")


def cut_pattern(host: nx.Graph, nodes: int, edits: int, rng: random.Random) -> NodeLink:
    """Return the subgraph induced by a random walk, with edges added or labels changed at random."""
    undirected, everyone, visited = host.to_undirected(as_view=True), list(host), {}
    while len(visited) < nodes:
        node, visited = rng.choice(everyone), {}
        for _ in range(50 * nodes):
            visited[node] = None
            if len(visited) == nodes or not undirected[node]:
                break
            node = rng.choice(list(undirected[node]))
    pattern = host.subgraph(visited).copy()
    for _ in range(edits):
        node, absent = rng.choice(list(visited)), sorted(nx.non_edges(pattern))
        if pattern.nodes[node] and rng.random() < 0.5:
            pattern.nodes[node].clear()
            pattern.nodes[node].update(host.nodes[rng.choice(everyone)])
        elif absent:
            pattern.add_edge(*rng.choice(absent), **rng.choice(sorted(pattern.edges(data=True)))[2])
    return shuffled(nx.node_link_data(pattern, edges="edges"), rng.random().hex())


def fresh_patterns(name: str, host: NodeLink, count: int, seed: int) -> Iterator[Pair]:
    rng, graph = random.Random(f"{name} {seed}"), _networkx(host)
    for number in range(count):
        pattern = cut_pattern(graph, rng.randint(10, 30), edits := number % 3, rng)
        yield Pair(f"{name}#{number}", pattern, host, SUBGRAPH, known=edits)


def patterns(arguments: argparse.Namespace) -> None:
    """Solve patterns of 10 to 30 nodes with up to two edits, cut from real graphs, for 1 s each."""
    runs = {
        name: [
            solve_here(pair, 1, listen=False, threads=arguments.threads)
            for pair in load_and_freeze(fresh_patterns(name, host, arguments.sample, arguments.seed))
        ]
        for name, host in real_graphs(arguments.shared, LISTED_HOSTS).items()
    }
    print_table(["host", *SPREAD], ([name, *spread(group)] for name, group in with_total(runs).items()))


def glasgow(arguments: argparse.Namespace) -> None:
    """Find the patterns that embed, of the family and fresh ones, beside --glasgow. Both have one thread."""
    known = (each.pair for each in family_pairs(arguments.shared, "patterns"))
    groups = {"the family": [pair for pair in known if pair.known == 0]}
    for name, host in real_graphs(arguments.shared, LISTED_HOSTS).items():
        fresh = fresh_patterns(name, host, arguments.sample, arguments.seed)
        groups[name] = load_and_freeze(pair for pair in fresh if pair.known == 0)
    limit, times = arguments.seconds, {}
    for name, pairs in groups.items():
        runs = [solve_here(pair, limit, listen=False, threads=1) for pair in pairs]
        times[name] = [(run.seconds, glasgow_seconds(arguments.glasgow, run.pair, limit)) for run in runs]
    rows = []
    for name, group in with_total(times).items():
        ours, theirs = zip(*group, strict=True)
        found = [share(seconds < limit for seconds in each) for each in (ours, theirs)]
        rows.append([name, *found, duration(sum(ours)), duration(sum(theirs))])
    header = ["host", "anyged finds", "Glasgow finds", "anyged in all", "Glasgow in all"]
    print_table(header, rows, "Glasgow's time leaves out reading, and anyged's is that of a whole call.")


def _molecules(arguments: argparse.Namespace) -> NodeLink:
    """Return one graph whose components are real molecules with their hydrogens."""
    pairs = fresh_pairs(arguments.shared, "mutagenicity", 30, 400, MOLECULES, arguments.seed)
    return nx.node_link_data(nx.disjoint_union_all(_networkx(pair.source) for pair in pairs), edges="edges")


def _copy_seconds(pair: Pair) -> tuple[float, float]:
    """Return the time of the isomorphism search alone, and that from the checked request to the result."""
    checked = check_request(pair.request(threshold=0))
    graphs = checked.labelled_source, checked.labelled_target
    search = choose_backend(checked.method, *graphs, checked.costs).new_search(StoppingRules(60))
    _, searching = timed(lambda: sum(IsomorphismSearch(search).steps()))
    result, in_all = timed(run, checked, threads=1, time_limit=60)
    if not (result.within_threshold and search.should_stop):
        raise WrongAnswer(pair, "a copy was not recognised")
    return searching, in_all


def copies(arguments: argparse.Namespace) -> None:
    """Decide `threshold=0` on shuffled copies of real graphs, beside BLISS, as the best of three."""
    graphs = {f"{MOLECULES} molecules": _molecules(arguments)} | real_graphs(arguments.shared, LISTED_COPIES)
    rows = []
    for pair in load_and_freeze(
        Pair(name, graph, shuffled(graph, arguments.seed)) for name, graph in graphs.items()
    ):
        repeats = [(bliss_seconds(pair), *_copy_seconds(pair)) for _ in range(REPEATS)]
        theirs, searching, in_all = map(min, zip(*repeats, strict=True))
        times = [duration(theirs), duration(searching), duration(in_all), ratio(in_all / theirs)]
        rows.append([pair.name, f"{len(pair.source['nodes']):,}", *times])
    print_table(["graph", "nodes", "BLISS", "the search", "with folding and the result", "over BLISS"], rows)


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, patterns, glasgow, copies)
    parser.add_argument("--sample", type=int, default=10, help="patterns a host")
    parser.add_argument("--threads", type=int, default=CORES, help="a pair")
    parser.add_argument("--seconds", type=float, default=10, help="for each solver and pattern, in `glasgow`")
    parser.add_argument("--glasgow", default="glasgow_subgraph_solver", help="the path of that program")
    arguments = parser.parse_args()
    load_kernels()
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()
