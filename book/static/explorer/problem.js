// The paper's problem at full degree, with the weights l^s. It mirrors trigreg_core.Problem.
"use strict";

/** Samples y at equispaced nodes, with their interpolant Re sum_l c[l] exp(i l t), from t = 0. */
class Samples {
  constructor(y) {
    this.y = Float64Array.from(y);
    this.n = y.length;
    this.degree = Math.floor(this.n / 2);
    // An offset would only add round-off.
    const sums = fft({ re: this.y.map((value) => value - y[0]), im: new Float64Array(this.n) });
    const scaled = (sum, l) => (sum * this.count(l)) / this.n;
    this.c = {
      re: sums.re.slice(0, this.degree + 1).map(scaled),
      im: sums.im.slice(0, this.degree + 1).map(scaled),
    };
    this.c.re[0] += y[0];
    this.amplitudes = this.c.re.map((re, l) => Math.hypot(re, this.c.im[l]));
  }

  /** How many basis functions have frequency l. At 0 and n / 2 the sine is 0 on every node. */
  count(l) {
    return l === 0 || 2 * l === this.n ? 1 : 2;
  }
}

class Problem {
  constructor(samples, s) {
    this.samples = samples;
    this.s = s;
    this.beta2 = samples.amplitudes.map((_, l) => l ** (2 * s));
    this.z2 = samples.amplitudes.map((size, l) => (2 * Math.PI * size ** 2) / samples.count(l));
  }

  /** The factor by which the fit multiplies frequency l. */
  filterFactor(lam, l) {
    return 1 / (1 + lam * this.beta2[l]);
  }

  /** The frequency at which the filter factor is one half. */
  cutoff(lam) {
    return lam ** (-1 / (2 * this.s));
  }

  /** The inverse of `cutoff`. */
  lamForCutoff(frequency) {
    return frequency ** (-2 * this.s);
  }

  /** Theorem 3.2: the fit at equispaced points over the period, no fewer than the samples. */
  fit(lam, points) {
    const { c, degree } = this.samples;
    const filtered = zeros(points);
    for (let l = 0; l <= degree; l++) {
      filtered.re[l] = this.filterFactor(lam, l) * c.re[l];
      filtered.im[l] = this.filterFactor(lam, l) * c.im[l];
    }
    return backwardFft(filtered).re;
  }

  /** The residual J, the penalty K, Tr(I - A), the L-curve's curvature kappa, and GCV's V. */
  formulas(lam) {
    let [J, K, D, trace] = [0, 0, 0, 0]; // D is -K'
    for (let l = 1; l <= this.samples.degree; l++) {
      const kept = this.filterFactor(lam, l);
      const damped = this.beta2[l] * kept;
      const removed = lam * damped; // 1 - kept
      J += removed * removed * this.z2[l];
      K += damped * kept * this.z2[l];
      D += 2 * damped * damped * kept * this.z2[l];
      trace += removed * this.samples.count(l);
    }
    // Theorem 5.2, in two ratios that are free of the data's units and so cannot overflow.
    const [r, d] = [lam * (K / J), lam * (D / K)];
    const kappa = ((r / d) * (1 - d * (1 + r))) / (1 + r * r) ** 1.5;
    return { J, K, trace, kappa, V: J / trace ** 2 };
  }

  /** The RMS distance from the fit to other Samples, on their nodes, by Parseval's identity. */
  error(lam, truth) {
    const { c, degree } = this.samples;
    let sum = 0;
    for (let l = 0; l <= degree; l++) {
      const re = this.filterFactor(lam, l) * c.re[l] - truth.c.re[l];
      const im = this.filterFactor(lam, l) * c.im[l] - truth.c.im[l];
      sum += (re * re + im * im) / truth.count(l);
    }
    for (let l = degree + 1; l <= truth.degree; l++) {
      sum += truth.amplitudes[l] ** 2 / truth.count(l); // beyond the reach of the fit
    }
    return Math.sqrt(sum);
  }
}
