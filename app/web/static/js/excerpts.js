// Graphs too large to draw are shown as a text diff shows a file: some edits at a time, with their context.

const MAX = { edits: 40, editedNodes: 14, nodes: 26, neighbours: 3, edges: 70 };

export class Excerpts {
  /** Lists of edits that fit one drawing. Edits that touch each other follow each other. */
  groups = [];
  #groupOf = new Map();
  #edgesAt = new Map();
  #directed;

  constructor({ nodes, edges, directed }) {
    this.#directed = directed;
    for (const node of nodes) this.#edgesAt.set(node, []);
    for (const edge of edges) {
      const [a, b] = edge.ends;
      this.#edgesAt.get(a).push(edge);
      if (a !== b) this.#edgesAt.get(b).push(edge);
    }
    this.#fill(this.#clusters([...nodes.filter(isEdit), ...edges.filter(isEdit)]));
  }

  /** The position of the group that holds a part, if it is an edit. */
  groupOf(part) {
    return this.#groupOf.get(part);
  }

  /** The parts, and some of what is up to `reach` edges away. `hidden` has each node's other edges. */
  around(parts, reach) {
    const nodes = new Set(parts.flatMap(nodesOf));
    const edges = new Set(parts.filter((part) => part.kind === "edge"));
    let frontier = [...nodes];
    for (let step = 0; step < reach; step++) frontier = this.#widen(frontier, nodes, edges, MAX.nodes * reach);
    const maxEdges = MAX.edges * Math.max(reach, 1);
    for (const node of nodes) {
      for (const edge of this.#edgesAt.get(node)) {
        if (edges.size < maxEdges && edge.ends.every((end) => nodes.has(end))) edges.add(edge);
      }
    }
    const hiddenAt = (node) => this.#edgesAt.get(node).filter((edge) => !edges.has(edge));
    const hidden = new Map([...nodes].map((node) => [node, hiddenAt(node)]));
    return { nodes: [...nodes], edges: [...edges], directed: this.#directed, hidden };
  }

  /** Nodes take turns, so that a hub does not use up the room of the others. Returns the new nodes. */
  #widen(frontier, nodes, edges, maxNodes) {
    const added = [];
    const outside = (edge) => edge.ends.find((end) => !nodes.has(end));
    for (let turn = 0; turn < MAX.neighbours; turn++) {
      for (const node of frontier) {
        // Kept edges are listed last, and make better context than the edits of other excerpts.
        const edge = nodes.size < maxNodes && this.#edgesAt.get(node).findLast(outside);
        if (!edge) continue;
        added.push(outside(edge));
        nodes.add(added.at(-1));
        edges.add(edge);
      }
    }
    return added;
  }

  /** Each set of edits that hang together, depth first so that any stretch of it is a close-knit piece. */
  *#clusters(edits) {
    const touched = new Set(edits.flatMap(nodesOf));
    const seen = new Set();
    for (const start of touched) {
      const [cluster, stack] = [[], [start]];
      while (stack.length) {
        const node = stack.pop();
        if (seen.has(node)) continue;
        seen.add(node);
        if (isEdit(node)) cluster.push(node);
        for (const edge of this.#edgesAt.get(node)) {
          const other = edge.ends[0] === node ? edge.ends[1] : edge.ends[0];
          if (seen.has(other) && isEdit(edge)) cluster.push(edge);
          if (!seen.has(other) && touched.has(other)) stack.push(other);
        }
      }
      if (cluster.length) yield cluster;
    }
  }

  /** A cluster is split only if it is too large for a drawing of its own. */
  #fill(clusters) {
    let nodes = new Set();
    const fits = (edits) =>
      this.groups.at(-1).length + edits.length <= MAX.edits &&
      new Set([...nodes, ...edits.flatMap(nodesOf)]).size <= MAX.editedNodes;
    const startGroupIfFull = (edits) => {
      if (this.groups.length && (!nodes.size || fits(edits))) return;
      this.groups.push([]);
      nodes = new Set();
    };
    for (const cluster of clusters) {
      startGroupIfFull(cluster);
      for (const edit of cluster) {
        startGroupIfFull([edit]);
        this.groups.at(-1).push(edit);
        this.#groupOf.set(edit, this.groups.length - 1);
        for (const node of nodesOf(edit)) nodes.add(node);
      }
    }
  }
}

const isEdit = (part) => part.state !== "kept";
const nodesOf = (part) => part.ends ?? [part];
