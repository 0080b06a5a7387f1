// Draws the two bounds over time. A long search gets a log scale, since most of the change comes early.
// Paths that cost far more than the best are cut off at the top, or the rest would be one flat line.

import { svg } from "./dom.js";
import { formatNumber, formatSeconds } from "./text.js";

const MARGIN = { left: 46, right: 96, top: 16, bottom: 24 };
// A log scale cannot start at zero.
const EARLIEST_SECONDS = 1e-4;
// The scale is logarithmic once the last time is this many times the first.
const LOG_SCALE_RATIO = 100;
// A path that costs over this many times the best is cut off.
const MAX_COST_RATIO = 4;
const TICK_WIDTH = 70;
const LABEL_HEIGHT = 14;

/** Draws `bounds`, a list of {elapsed, upper, lower}, with the last of them extended to `now` seconds. */
export function drawChart(chart, bounds, now) {
  const { width, height } = chart.getBoundingClientRect();
  chart.setAttribute("aria-label", describe(bounds));
  if (!bounds.length || !width) return chart.replaceChildren();
  const points = [...bounds, { ...bounds.at(-1), elapsed: Math.max(now, bounds.at(-1).elapsed) }];
  const x = timeScale(points, MARGIN.left, width - MARGIN.right);
  const y = costScale(points, height - MARGIN.bottom, MARGIN.top);
  const [upper, lower] = ["upper", "lower"].map((bound) => steps(points, bound, x, y));
  const cutOff = points.findIndex((point) => point.upper <= y.highest);
  chart.replaceChildren(
    ...y.ticks.map((cost) => costTick(cost, y(cost), width)),
    ...x.ticks.map((seconds) => timeTick(seconds, x(seconds), height)),
    svg("polygon", { class: "gap", points: [...upper, ...lower.toReversed()].join(" ") }),
    svg("polyline", { class: "upper", points: upper.slice(2 * cutOff).join(" ") }),
    svg("polyline", { class: "lower", points: lower.join(" ") }),
    ...endLabels(upper.at(-1), lower.at(-1)),
    ...(cutOff ? [startLabel(points[0].upper, upper[2 * cutOff], width)] : []),
  );
}

function describe(bounds) {
  if (!bounds.length) return "Chart of the bounds: none yet.";
  const change = (bound) => `from ${formatNumber(bounds[0][bound])} to ${formatNumber(bounds.at(-1)[bound])}`;
  return `Chart of the bounds. The best path went ${change("upper")}, and the lower bound ${change("lower")}.`;
}

/** Returns a function from seconds to x, which has the axis's `ticks` as a property. */
function timeScale(points, left, right) {
  const [first, last] = [points[0], points.at(-1)].map(({ elapsed }) => Math.max(elapsed, EARLIEST_SECONDS));
  const maxTicks = Math.max((right - left) / TICK_WIDTH, 2);
  if (last / first < LOG_SCALE_RATIO) {
    const ticks = range(0, last, roundStep(last / maxTicks));
    return Object.assign(linear(0, last, left, right), { ticks });
  }
  const [low, high] = [first, last].map(Math.log10);
  const ofPower = linear(low, high, left, right);
  const ticks = range(Math.ceil(low), high, Math.ceil((high - low) / maxTicks)).map((power) => 10 ** power);
  return Object.assign((seconds) => ofPower(Math.log10(Math.max(seconds, first))), { ticks });
}

/** Returns a function from a cost to y, with the axis's `ticks` and the `highest` cost that it shows. */
function costScale(points, bottom, top) {
  const [{ lower }, best] = [points[0], points.at(-1).upper];
  const tallest = points.find((point) => point.upper <= MAX_COST_RATIO * best || !best).upper;
  // Room above the first path that is shown, for the line to come down into.
  const upper = tallest < points[0].upper ? Math.max(tallest, 1.25 * best) : tallest;
  const [least, most] = upper - lower > 1e-6 * upper ? [lower, upper] : [0, 1.5 * upper || 1];
  const step = roundStep((most - least) / 4);
  const [low, high] = [Math.floor(least / step) * step, Math.ceil(most / step) * step];
  const place = linear(low, high, bottom, top);
  const ticks = range(low, high + step / 2, step);
  return Object.assign((cost) => place(Math.min(cost, high)), { ticks, highest: Math.max(high, upper) });
}

const linear = (low, high, start, end) => (value) => start + ((value - low) / (high - low)) * (end - start);

/** Returns the smallest of 1, 2 or 5 times a power of ten that is at least `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

const range = (first, last, step) =>
  Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, i) => first + i * step);

/** Returns the corners of a bound's line. A bound holds until the next one, so the line moves in steps. */
const steps = (points, bound, x, y) =>
  points.flatMap((point, i) => [points[i - 1] ?? point, point].map((at) => [x(point.elapsed), y(at[bound])]));

function costTick(cost, y, width) {
  const text = cost.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 4 });
  return svg(
    "g",
    { class: "tick" },
    svg("line", { x1: MARGIN.left, x2: width - MARGIN.right, y1: y, y2: y }),
    svg("text", { x: MARGIN.left - 8, y: y + 4, "text-anchor": "end" }, text),
  );
}

function timeTick(seconds, x, height) {
  return svg(
    "g",
    { class: "tick" },
    svg("line", { x1: x, x2: x, y1: MARGIN.top, y2: height - MARGIN.bottom }),
    svg("text", { x, y: height - 6, "text-anchor": "middle" }, formatSeconds(seconds)),
  );
}

function startLabel(cost, [x, y], width) {
  const anchor = x > width / 2 ? "end" : "start";
  return svg("text", { class: "upper", x, y: y - 4, "text-anchor": anchor }, `down from ${formatNumber(cost)}`);
}

/** Returns the labels at the ends of both lines, pushed apart if they would overlap. */
function endLabels([x, upperY], [, lowerY]) {
  const push = Math.max(0, LABEL_HEIGHT - (lowerY - upperY)) / 2;
  const label = (bound, y, shift, text) => [
    svg("circle", { class: bound, cx: x, cy: y, r: 3.5 }),
    svg("text", { class: bound, x: x + 9, y: y + shift + 4 }, text),
  ];
  return [...label("upper", upperY, -push, "best path"), ...label("lower", lowerY, push, "lower bound")];
}
