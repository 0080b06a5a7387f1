// Places a connected graph so that distances on paper follow distances along edges, with edges of length 1.
// The method is from Zheng, Pawar and Goodman, "Graph Drawing by Stochastic Gradient Descent" (2018).

// The step size falls exponentially to this, so that the last round barely moves a node.
const LAST_STEP = 0.02;
// These two bound the work for a large graph: they trade the layout's quality for time.
const MAX_TERMS = 80_000;
const MAX_MOVES = 2e6;
// The least distance between two nodes, in edge lengths, at which their marks do not touch.
const CLEARANCE = 0.68;
// More rounds and starts untangle a layout further, and take longer.
const MIN_ROUNDS = 25;
const MAX_ROUNDS = 60;
const MAX_STARTS = 8;
const SEPARATION_ROUNDS = 20;

/** Returns {x, y} for each node, the same at every call. `neighbours[i]` lists the nodes beside node i. */
export function placeByStress(neighbours) {
  const random = seededRandom();
  const terms = shuffle(sampleTerms(neighbours, random), random);
  const rounds = clamp(Math.floor(MAX_MOVES / terms.length), MIN_ROUNDS, MAX_ROUNDS);
  // Small graphs can afford several starts, which undoes the odd twisted cycle.
  const starts = clamp(Math.floor(MAX_MOVES / 4 / rounds / terms.length), 1, MAX_STARTS);
  const layouts = Array.from({ length: starts }, () => descend(neighbours.length, terms, rounds, random));
  const { points } = layouts.reduce((best, layout) => (layout.stress < best.stress ? layout : best));
  separate(points);
  return points;
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** Returns a generator of numbers between 0 and 1, by the MINSTD recurrence with a fixed seed. */
function seededRandom() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

function hopsFrom(start, neighbours) {
  const hops = new Int16Array(neighbours.length).fill(-1);
  const queue = [start];
  hops[start] = 0;
  for (const node of queue) {
    for (const next of neighbours[node]) {
      if (hops[next] >= 0) continue;
      hops[next] = hops[node] + 1;
      queue.push(next);
    }
  }
  return hops;
}

/** Returns a stress term for each pair of nodes; in a large graph, for each edge and a weighted sample. */
function sampleTerms(neighbours, random) {
  const share = Math.min(MAX_TERMS / (neighbours.length ** 2 / 2), 1);
  const terms = [];
  for (let i = 1; i < neighbours.length; i++) {
    const hops = hopsFrom(i, neighbours);
    for (let j = 0; j < i; j++) {
      if (hops[j] === 1) terms.push({ i, j, hops: 1, weight: 1 });
      else if (random() < share) terms.push({ i, j, hops: hops[j], weight: 1 / (share * hops[j] ** 2) });
    }
  }
  return terms;
}

function shuffle(items, random) {
  for (let last = items.length - 1; last > 0; last--) {
    const other = Math.floor(random() * (last + 1));
    [items[last], items[other]] = [items[other], items[last]];
  }
  return items;
}

/** Returns {points, stress} after stochastic gradient descent from a random layout. */
function descend(size, terms, rounds, random) {
  const points = Array.from({ length: size }, () => ({ x: random(), y: random() }));
  const firstStep = 1 / terms.reduce((least, term) => Math.min(least, term.weight), 1);
  let stress = 0;
  for (let round = 0; round < rounds; round++) {
    const step = firstStep * (LAST_STEP / firstStep) ** (round / (rounds - 1));
    stress = 0;
    for (const { i, j, hops, weight } of terms) {
      const error = moveToward(points[i], points[j], hops, Math.min(step * weight, 1));
      stress += weight * error * error;
    }
  }
  return { points, stress };
}

/** Closes `share` of the error in the distance between two points, and returns that error. */
function moveToward(a, b, wanted, share) {
  const dx = a.x - b.x || 1e-6;
  const dy = a.y - b.y;
  const distance = Math.sqrt(dx * dx + dy * dy);
  const move = (share * (distance - wanted)) / distance / 2;
  a.x -= move * dx;
  a.y -= move * dy;
  b.x += move * dx;
  b.y += move * dy;
  return distance - wanted;
}

/** Scales the points to give each node room, then pushes apart those that touch, as in dense graphs. */
function separate(points) {
  const variance = (axis) => {
    const mean = points.reduce((sum, point) => sum + point[axis], 0) / points.length;
    return points.reduce((sum, point) => sum + (point[axis] - mean) ** 2, 0) / points.length;
  };
  const discArea = 2 * Math.PI * (variance("x") + variance("y"));
  const scale = Math.max(1, Math.sqrt((points.length - 1) / (discArea || 1)));
  for (const point of points) Object.assign(point, { x: point.x * scale, y: point.y * scale });
  for (let round = 0; round < SEPARATION_ROUNDS; round++) {
    const sorted = points.toSorted((a, b) => a.x - b.x);
    sorted.forEach((a, i) => {
      for (let j = i + 1; j < sorted.length && sorted[j].x - a.x < CLEARANCE; j++) {
        if (Math.hypot(a.x - sorted[j].x, a.y - sorted[j].y) < CLEARANCE)
          moveToward(a, sorted[j], CLEARANCE, 1);
      }
    });
  }
}
