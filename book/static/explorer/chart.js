// Lines, dots, markers and labels on a pair of axes, in SVG. explorer.css colours them by class.
"use strict";

const MARGIN = { top: 8, right: 8, bottom: 20, left: 8 }; // pixels; the labels widen the left one
const TICK_SPACING = { x: 48, y: 30 };
const LABEL_CHARACTER = 6.5; // its width in pixels, near enough
const KEY = { width: 66, row: 14 }; // pixels, of a legend

// As in the notebooks' figures, so that colour is never the only sign. They are hollow, and so
// all show where choices coincide.
const MARKERS = {
  morozov: "M0-7.5 6.5 4H-6.5Z",
  lcurve: "M-5-5H5V5H-5Z",
  gcv: "M-6.5 0a6.5 6.5 0 1 0 13 0a6.5 6.5 0 1 0-13 0Z",
  best: "M0-7 1.8-2.4 6.7-2.2 2.9.9 4.1 5.7 0 3-4.1 5.7-2.9.9-6.7-2.2-1.8-2.4Z",
  current: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0Z",
};

function svgElement(parent, tag, attributes = {}) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return parent.appendChild(node);
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}

/** Empties the <svg> and draws the axes. One unit is one pixel, so text keeps its size. */
class Chart {
  constructor(svg, xAxis, yAxis) {
    const { width, height } = svg.getBoundingClientRect();
    Object.assign(this, { svg, xAxis, yAxis });
    [this.top, this.bottom] = [MARGIN.top, height - MARGIN.bottom];
    const yTicks = yAxis.ticks(Math.max((this.bottom - this.top) / TICK_SPACING.y, 5));
    const longest = Math.max(4, ...yTicks.map(([, label]) => label.length));
    [this.left, this.right] = [MARGIN.left + LABEL_CHARACTER * longest, width - MARGIN.right];

    svg.replaceChildren();
    this.layer = svgElement(svg, "g");
    for (const [value, label] of yTicks) {
      this.path("grid", `M${this.left} ${this.y(value)}H${this.right}`);
      this.text("tick end", this.left - 5, this.y(value) + 4, label);
    }
    this.path("axis", `M${this.left} ${this.bottom}H${this.right}`);
    for (const [value, label] of xAxis.ticks((this.right - this.left) / TICK_SPACING.x + 1)) {
      const x = Math.min(this.x(value), width - (LABEL_CHARACTER * label.length) / 2);
      this.path("axis", `M${this.x(value)} ${this.bottom}v4`);
      this.text("tick middle", x, this.bottom + 16, label);
    }
  }

  // Pixels from values. What lies beyond an axis is held at its end.
  x(value) {
    return this.left + clamp(this.xAxis.share(value), 0, 1) * (this.right - this.left);
  }

  y(value) {
    return this.bottom - clamp(this.yAxis.share(value), 0, 1) * (this.bottom - this.top);
  }

  /** Keeps what has been drawn so far. Each later call wipes what was drawn since the first. */
  startMovingPart() {
    this.moving ??= svgElement(this.svg, "g");
    this.moving.replaceChildren();
    this.layer = this.moving;
  }

  path(look, d) {
    return svgElement(this.layer, "path", { class: look, d });
  }

  text(look, x, y, words) {
    svgElement(this.layer, "text", { class: look, x, y }).textContent = words;
  }

  /** "x y" in pixels, for each pair of values. */
  points(xs, ys) {
    return Array.from(ys, (y, k) => `${this.x(xs[k]).toFixed(1)} ${this.y(y).toFixed(1)}`);
  }

  line(look, xs, ys) {
    this.path(`line ${look}`, `M${this.points(xs, ys).join("L")}`);
  }

  /** One path of round-capped strokes of no length, which is far quicker than many circles. */
  dots(look, xs, ys, size) {
    const inside = Array.from(ys.keys()).filter((k) => this.yAxis.share(ys[k]) >= 0);
    const points = this.points(inside.map((k) => xs[k]), inside.map((k) => ys[k]));
    const d = points.map((point) => `M${point}h0`).join("");
    this.path(`dots ${look}`, d).setAttribute("stroke-width", size);
  }

  /** At a place in pixels. */
  marker(name, x, y) {
    this.path(`marker ${name}`, MARKERS[name]).setAttribute("transform", `translate(${x} ${y})`);
  }

  /**
   * A key to the markers, from pairs of a name and a label. It goes at the upper right, or at the
   * left just above the height `floor`, wherever it covers fewer of the points [x, y] in pixels.
   */
  legend(entries, points, floor) {
    const height = KEY.row * entries.length;
    const covered = ([left, top]) =>
      points.filter(([x, y]) => x > left - 4 && x < left + KEY.width && y > top && y < top + height);
    const corners = [[this.right - KEY.width, this.top], [this.left + 2, floor - height]];
    const [left, top] = corners[Number(covered(corners[1]).length < covered(corners[0]).length)];
    const key = svgElement(this.layer, "g", { class: "legend" });
    svgElement(key, "rect", { x: left, y: top - 2, width: KEY.width, height: height + 3, rx: 3 });
    for (const [k, [name, label]] of entries.entries()) {
      const y = top + (k + 0.5) * KEY.row;
      const transform = `translate(${left + 8} ${y}) scale(0.75)`;
      svgElement(key, "path", { class: `marker ${name}`, d: MARKERS[name], transform });
      svgElement(key, "text", { x: left + 17, y: y + 4 }).textContent = label;
    }
  }
}
