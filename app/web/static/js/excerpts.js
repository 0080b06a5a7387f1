// Cuts graphs that are too large to draw into excerpts: some edits with their context, as in a text diff.

// These keep an excerpt readable without zooming. `nodes` and `edges` are for each step of context.
const MAX = { edits: 40, editedNodes: 14, nodes: 26, neighbours: 3, edges: 70 };

export class Excerpts {
  /** Holds lists of edits that each fit one drawing. Edits that touch each other follow each other. */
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

  /** Returns the position of the group that holds a part, if the part is an edit. */
  groupOf(part) {
    return this.#groupOf.get(part);
  }

  /** Returns the parts and some of what is up to `reach` edges away. `hidden` has each node's other edges. */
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

  /**
   * Adds some neighbours of the frontier to `nodes` and `edges`, and returns the new nodes.
   * The frontier's nodes take turns, so that a hub does not crowd out the others.
   */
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

  /** Yields each connected set of edits, in depth-first order, so that edits close in the list lie close. */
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

  /** Packs the clusters into groups. One is split only if it is too large for a drawing of its own. */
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
