// Shows the open job: its figures, chart and buttons.

import { drawChart } from "./chart.js";
import { Differences } from "./differences.js";
import { byId, setText } from "./dom.js";
import { downloadDrawing, downloadEdits, downloadResult } from "./download.js";
import { readNumber } from "./field-errors.js";
import { Job } from "./job.js";
import { formatNumber, formatRatio, formatSeconds } from "./text.js";
import { showWarnings } from "./warnings.js";

// How often the clock and the chart move on between events.
const TICK_MS = 200;
// The course of a quicker search is of no interest, and would only flash by.
const MIN_CHARTED_SECONDS = 0.25;
const ENDINGS = {
  optimal: "Proved optimal",
  time_limit: "Time ran out before a proof",
  threshold: "The threshold is decided",
  gap: "The gap is small enough",
  stalled: "The search stalled before a proof",
  stopped: "Stopped before a proof",
  exhausted: "The method ended without a proof",
};

export class JobPanel {
  #differences = new Differences();
  #job = null;
  #shownResult;
  #commandError = "";
  #isRenderPending = false;
  #tick;

  constructor() {
    byId("stop").addEventListener("click", () => this.#command(() => this.#job.stop()));
    byId("resume").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#command(() => this.#job.resume(readNumber(byId("resume-time"))));
    });
    byId("download-json").addEventListener("click", () => downloadResult(this.#job));
    byId("download-csv").addEventListener("click", () => downloadEdits(this.#job));
    byId("download-svg").addEventListener("click", () => this.#command(() => downloadDrawing(this.#job)));
    new ResizeObserver(() => this.#renderSoon()).observe(byId("chart"));
  }

  /** Shows the job and follows it. `neighbor` names the target, if the pair is one of a search. */
  open(id, neighbor) {
    this.close();
    byId("job-title").textContent = neighbor ? `From the query to ${neighbor}` : "Result";
    byId("back-to-list").hidden = !neighbor;
    this.#job = new Job(id, () => this.#renderSoon());
    this.#differences.start(this.#job.path);
    byId("job").hidden = false;
    this.#render();
    byId("job-title").focus({ preventScroll: true });
    byId("job").scrollIntoView();
  }

  close() {
    this.#job?.close();
    this.#job = this.#shownResult = null;
    this.#commandError = "";
    this.#differences.start(null);
    byId("warnings").replaceChildren();
    byId("job").hidden = true;
  }

  async #command(action) {
    this.#commandError = "";
    try {
      await action();
    } catch (error) {
      this.#commandError = error.message;
    }
    this.#renderSoon();
  }

  #renderSoon() {
    if (this.#isRenderPending) return;
    this.#isRenderPending = true;
    requestAnimationFrame(() => {
      this.#isRenderPending = false;
      if (this.#job) this.#render();
    });
  }

  #render() {
    const job = this.#job;
    setText(byId("job-error"), job.error || this.#commandError);
    renderFigures(job);
    renderButtons(job);
    byId("chart").toggleAttribute("hidden", !hasCourse(job));
    drawChart(byId("chart"), job.bounds, job.elapsed);
    if (job.result && job.result !== this.#shownResult) {
      this.#shownResult = job.result;
      showWarnings(byId("warnings"), job.result.warnings);
      this.#differences.show(job.result);
    }
    clearTimeout(this.#tick);
    if (job.isActive) this.#tick = setTimeout(() => this.#renderSoon(), TICK_MS);
  }
}

const isProved = (job) => job.status === "finished" && job.result.optimal;

/** Returns whether the chart has something to show: a search that goes on, or bounds that moved over time. */
function hasCourse({ bounds, elapsed, isActive }) {
  const hasMoved = bounds.some(({ upper, lower }) => upper !== bounds[0].upper || lower !== bounds[0].lower);
  return bounds.length > 0 && elapsed >= MIN_CHARTED_SECONDS && (isActive || hasMoved);
}

function verdict(job) {
  if (job.status !== "finished") return job.state;
  const { stop_reason: reason, within_threshold: isWithin } = job.result;
  const side = isWithin === null ? "" : `: ${isWithin ? "within" : "above"} the threshold`;
  return (ENDINGS[reason] ?? reason) + side;
}

function renderFigures(job) {
  const last = job.bounds.at(-1);
  const gap = last?.upper ? (last.upper - last.lower) / last.upper : 0;
  const percent = gap.toLocaleString("en", { style: "percent", maximumSignificantDigits: 2 });
  setText(byId("verdict"), verdict(job));
  byId("verdict").classList.toggle("active", job.isActive);
  byId("verdict").classList.toggle("proved", isProved(job));
  setText(byId("distance-name"), isProved(job) ? "Distance" : "Distance, at most");
  setText(byId("distance"), last ? formatNumber(last.upper) : "–");
  setText(byId("lower-bound"), last ? formatNumber(last.lower) : "–");
  setText(byId("normalized"), job.result ? formatRatio(job.result.normalized) : "–");
  setText(byId("gap"), last ? percent : "–");
  setText(byId("elapsed"), job.elapsed ? formatSeconds(job.elapsed) : "–");
}

function renderButtons(job) {
  const [stop, resume] = [byId("stop"), byId("resume")];
  const focused = [stop, resume].find((control) => control.contains(document.activeElement));
  stop.hidden = !job.isActive;
  resume.hidden = job.isActive || isProved(job) || job.status === "unknown";
  for (const format of ["json", "csv", "svg"]) byId(`download-${format}`).disabled = !job.result;
  // Focus would otherwise fall back to the top of the page.
  if (focused?.hidden) byId("job-title").focus({ preventScroll: true });
}
