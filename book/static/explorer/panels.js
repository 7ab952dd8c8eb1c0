// The pictures of a scene: { problem, sigma, choices }, with `truth` and `error(lam)` if the signal
// is known. Each function draws what stays still, and returns `show(lam)`, which draws the rest.
// A picture that can be dragged also returns `lamAt(x, y)`, for a place in pixels.
"use strict";

const CURVE_POINTS = 1024; // at least
const SPECTRUM_DECADES = 8; // at most; exact data would reach down to round-off
const STANDS_OUT = 4; // times the median: such an amplitude gets a stem, as noise seldom does
const LCURVE_POINTS = 240;
const LCURVE_LARGEST_LAM = 3; // beyond it, the curve only falls straight down
const SCORE_POINTS = 120; // on a curve against lambda
const SCORE_MARGIN = 100; // that curve goes this factor beyond where the filter is one half
const NAMES = { morozov: "Morozov", lcurve: "L-curve", gcv: "GCV", best: "Best" };
const SPECTRUM_DOT = 3.2; // pixels

function equispaced(from, step, length) {
  return Float64Array.from({ length }, (_, k) => from + k * step);
}

function madeChoices(choices) {
  return Object.entries(choices).filter(([, { lam }]) => lam);
}

function fitPanel(svg, { problem, truth }) {
  const { y, n } = problem.samples;
  const [low, high] = [Math.min(...y), Math.max(...y)];
  const room = 0.06 * (high - low); // a fit may overshoot the samples
  const angles = ["−π", "−π/2", "0", "π/2", "π"].map((label, k) => [1 + (k * n) / 4, label]);
  const xAxis = { ...linearAxis(1, n + 1), ...(truth && { ticks: () => angles }) };
  const chart = new Chart(svg, xAxis, linearAxis(low - room, high + room));
  const dot = clamp(2.6 * Math.sqrt((chart.right - chart.left) / n), 1.8, 4.5); // small if crowded
  chart.dots("sample", equispaced(1, 1, n), y, dot);
  if (truth) chart.line("truth", equispaced(1, n / truth.n, truth.n), truth.y);

  const points = powerOfTwoFrom(Math.max(n, CURVE_POINTS));
  const places = equispaced(1, n / points, points);
  return {
    show(lam) {
      chart.startMovingPart();
      chart.line("fit", places, problem.fit(lam, points));
    },
  };
}

function spectrumPanel(svg, { problem, sigma, choices }) {
  const { degree, n } = problem.samples;
  const frequencies = equispaced(1, 1, degree);
  const amplitudes = problem.samples.amplitudes.slice(1);
  const highest = Math.max(...amplitudes);
  const median = amplitudes.toSorted()[Math.floor(degree / 2)];
  const lowest = Math.max(median / 50, highest / 10 ** SPECTRUM_DECADES);
  const chart = new Chart(svg, logAxis(0.85, 1.05 * degree), logAxis(lowest, 4 * highest));
  const tops = chart.points(frequencies, amplitudes);
  const stems = tops.filter((_, k) => amplitudes[k] > STANDS_OUT * median);
  chart.path("stem", stems.map((top) => `M${top}V${chart.bottom}`).join(""));
  chart.dots("sample", frequencies, amplitudes, SPECTRUM_DOT);
  const noiseFloor = (2 * sigma) / Math.sqrt(n); // the RMS amplitude of white noise
  if (noiseFloor > lowest && noiseFloor < highest) {
    chart.line("truth", [0, Infinity], [noiseFloor, noiseFloor]);
    chart.text("note", chart.left + 3, chart.y(noiseFloor) - 4, "noise");
  }
  chart.text("note", chart.left + 3, chart.bottom - 9, "→ frequency");

  return {
    lamAt: (x) => {
      const frequency = chart.xAxis.value((x - chart.left) / (chart.right - chart.left));
      return problem.lamForCutoff(frequency);
    },
    show(lam) {
      chart.startMovingPart();
      const cutoff = chart.x(problem.cutoff(lam));
      chart.path("removed", `M${cutoff} ${chart.top}H${chart.right}V${chart.bottom}H${cutoff}Z`);
      chart.path("cutoff", `M${cutoff} ${chart.top}V${chart.bottom}`);
      const filtered = amplitudes.map((size, k) => size * problem.filterFactor(lam, k + 1));
      chart.dots("fit", frequencies, filtered, SPECTRUM_DOT);
      for (const [name, choice] of madeChoices(choices)) {
        chart.marker(name, chart.x(problem.cutoff(choice.lam)), chart.bottom);
      }
      const [side, shift] = cutoff + 8 * LABEL_CHARACTER < chart.right ? ["", 4] : ["end", -4];
      chart.text(`note name current ${side}`, cutoff + shift, chart.top + 9, "cutoff");
    },
  };
}

function lcurvePanel(svg, { problem, choices }) {
  // From a cutoff at the highest frequency to one below the lowest, and on to any true choice.
  const inner = madeChoices(choices).flatMap(([, { lam, atEnd }]) => (atEnd ? [] : [lam]));
  const from = Math.log(Math.min(problem.lamForCutoff(problem.samples.degree), ...inner) / 2);
  const to = Math.log(Math.max(LCURVE_LARGEST_LAM, ...inner) * 2);
  const lams = equispaced(from, (to - from) / (LCURVE_POINTS - 1), LCURVE_POINTS).map(Math.exp);
  const curve = Array.from(lams, (lam) => problem.formulas(lam));
  const [J, K] = [curve.map((at) => at.J), curve.map((at) => at.K)];
  const chart = new Chart(svg, paddedLogAxis(J[0], J.at(-1)), paddedLogAxis(K.at(-1), K[0]));
  chart.line("trade-off", J, K);
  chart.text("note", chart.left + 3, chart.bottom - 18, "↑ roughness");
  chart.text("note", chart.left + 3, chart.bottom - 5, "→ residual");

  const place = (lam) => {
    const at = problem.formulas(lam);
    return [chart.x(at.J), chart.y(at.K)];
  };
  for (const [name, { lam }] of madeChoices(choices)) chart.marker(name, ...place(lam));
  const entries = madeChoices(choices).map(([name]) => [name, NAMES[name]]);
  chart.legend(entries, Array.from(lams, place), chart.bottom - 31);
  return {
    lamAt: (x, y) => {
      const distances = curve.map((at) => Math.hypot(chart.x(at.J) - x, chart.y(at.K) - y));
      return lams[distances.indexOf(Math.min(...distances))];
    },
    show(lam) {
      chart.startMovingPart();
      chart.marker("current", ...place(lam));
    },
  };
}

/** A score against lambda. `level`, if given, is a [value, label] to compare it with. */
function scorePanel(svg, { problem, choices }, score, level) {
  const from = Math.log(problem.lamForCutoff(problem.samples.degree) / SCORE_MARGIN);
  const step = (Math.log(SCORE_MARGIN) - from) / (SCORE_POINTS - 1);
  const lams = equispaced(from, step, SCORE_POINTS).map(Math.exp);
  const scores = lams.map(score);
  const yAxis = paddedLogAxis(Math.min(...scores), Math.max(...scores), 0.1);
  const chart = new Chart(svg, logAxis(lams[0], lams.at(-1)), yAxis);
  if (level) {
    const [value, label] = level;
    const shift = yAxis.share(value) > 0.8 ? 12 : -4;
    chart.line("truth", [0, Infinity], [value, value]);
    chart.text("note", chart.left + 3, chart.y(value) + shift, label);
  }
  chart.line("trade-off", lams, scores);
  const mark = (name, lam) => chart.marker(name, chart.x(lam), chart.y(score(lam)));
  for (const [name, { lam }] of madeChoices(choices)) mark(name, lam);
  return {
    lamAt: (x) => chart.xAxis.value((x - chart.left) / (chart.right - chart.left)),
    show(lam) {
      chart.startMovingPart();
      mark("current", lam);
    },
  };
}

function errorPanel(svg, scene) {
  const { error } = scene;
  if (error) return scorePanel(svg, scene, error, [error(0), `λ = 0: ${written(error(0), 3)}`]);
  return { show() {} };
}

function gcvPanel(svg, scene) {
  return scorePanel(svg, scene, (lam) => scene.problem.formulas(lam).V);
}

const PANELS = {
  fit: fitPanel,
  spectrum: spectrumPanel,
  lcurve: lcurvePanel,
  error: errorPanel,
  gcv: gcvPanel,
};

/** A signal's shape alone, for its button, in an <svg> whose viewBox is the unit square. */
function drawSketch(svg, signal) {
  const places = Array.from(equispaced(0, 1 / CURVE_POINTS, CURVE_POINTS));
  const values = places.map((place) => signal(Math.PI * (2 * place - 1)));
  const { share } = linearAxis(Math.max(...values), Math.min(...values));
  const points = places.map((place, k) => `${place} ${share(values[k])}`);
  svgElement(svg, "path", { d: `M${points.join("L")}` });
}
