// Test signals from trigreg/signals.py, and noise that is the same on every visit.
"use strict";

const SAMPLE_COUNT = 501; // as in the paper
const SIGNALS = {
  bump: (x) => 1 / (1.05 - Math.cos(x)),
  f1: (x) => Math.exp(Math.cos(x)),
  f2: (x) => Math.exp(Math.cos(x)) + Math.sin(30 * x),
  am: (x) => Math.cos(50 * x) * (1 + 0.2 * Math.cos(5 * x)),
  fm: (x) => Math.cos(50 * x + 4 * Math.sin(5 * x)),
  packet: (x) => Math.exp(-5 * x ** 2) * Math.cos(50 * x),
  triangle: (x) => 1 - (2 * Math.abs(x)) / Math.PI,
  square: (x) => (x < 0 ? -1 : 1),
  sawtooth: (x) => x / Math.PI,
};

/** The function with these coefficients of 1/sqrt(2 pi), cos(x)/sqrt(pi), sin(x)/sqrt(pi), ... */
function trigPolynomial(alpha) {
  return (x) => {
    let sum = alpha[0] / Math.SQRT2;
    for (let l = 1; 2 * l < alpha.length; l++) {
      sum += alpha[2 * l - 1] * Math.cos(l * x) + alpha[2 * l] * Math.sin(l * x);
    }
    return sum / Math.sqrt(Math.PI);
  };
}

function onNodes(signal, n) {
  return Array.from({ length: n }, (_, j) => signal(-Math.PI + (2 * Math.PI * j) / n));
}

/**
 * A record: a sample for each of the standard normal numbers, the truth at `testPoints` nodes, and
 * the RMS sigma of the noise that was drawn.
 */
function noisyRecord(signal, snrDb, normals, testPoints) {
  const clean = onNodes(signal, normals.length);
  const level = rootMeanSquare(clean) * 10 ** (-snrDb / 20);
  const noise = normals.map((normal) => level * normal);
  return {
    samples: new Samples(clean.map((value, j) => value + noise[j])),
    truth: new Samples(onNodes(signal, testPoints)),
    sigma: rootMeanSquare(noise),
  };
}

function rootMeanSquare(values) {
  return Math.hypot(...values) / Math.sqrt(values.length);
}

/** Normal numbers by Box and Muller, from uniform ones by Park and Miller, which can be seeded. */
function normalDraws(seed) {
  const [multiplier, modulus] = [48271, 2 ** 31 - 1];
  let state = 1;
  const uniform = () => (state = (state * multiplier) % modulus) / modulus;
  for (let k = 0; k < 2 * SAMPLE_COUNT * seed; k++) uniform(); // each seed has its own stretch
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return Array.from({ length: SAMPLE_COUNT }, normal);
}
