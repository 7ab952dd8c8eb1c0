// Axes with round ticks, and numbers written for people.
"use strict";

const SUPERSCRIPTS = { "-": "⁻", ...Object.fromEntries([..."⁰¹²³⁴⁵⁶⁷⁸⁹"].entries()) };

function powerOfTen(exponent) {
  if (exponent >= 0 && exponent <= 2) return String(10 ** exponent);
  return `10${[...String(exponent)].map((character) => SUPERSCRIPTS[character]).join("")}`;
}

/** 0.0123, or 1.23×10⁻⁷. */
function written(value, digits) {
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e").map(Number);
  const text =
    exponent >= -3 && exponent < Math.max(digits, 4)
      ? Number(value.toPrecision(digits)).toFixed(Math.max(digits - 1 - exponent, 0))
      : `${mantissa.toFixed(digits - 1)}×${powerOfTen(exponent)}`;
  return text.replace("-", "−");
}

/** The multiples from low to high of a step of 1, 2 or 5 times a power of ten: `most` or so. */
function roundValues(low, high, most, finest = 0) {
  const rough = Math.max((high - low) / most, finest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((one) => one >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

// An axis gives the share of its length at which a value lies, and its ticks as [value, label].

function linearAxis(low, high) {
  const label = (value) => {
    const decades = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(high - low));
    const text = value === 0 ? "0" : written(value, Math.min(Math.max(decades, 0) + 3, 16));
    return text.replace(/(\.\d*?)0+(?=×|$)/, "$1").replace(/\.(?=×|$)/, "");
  };
  return {
    share: (value) => (value - low) / (high - low),
    ticks: (most) => roundValues(low, high, most).map((value) => [value, label(value)]),
  };
}

function logAxis(low, high) {
  const [from, to] = [Math.log10(low), Math.log10(high)];
  return {
    share: (value) => (Math.log10(value) - from) / (to - from),
    value: (share) => 10 ** (from + share * (to - from)),
    ticks(most) {
      if (to - from < 0.7) return linearAxis(low, high).ticks(most);
      const powers = roundValues(from, to, most, 1).map((k) => [10 ** k, powerOfTen(k)]);
      if (powers.length > 1) return powers;
      const decades = [-1, 0, 1].map((k) => 10 ** (Math.round((from + to) / 2) + k));
      const values = decades.flatMap((power) => [power, 3 * power]);
      return values.filter((one) => low <= one && one <= high).map((one) => [one, written(one, 1)]);
    },
  };
}

/** With that share of its length to spare at each end, and some length even if low is high. */
function paddedLogAxis(low, high, share = 0.05) {
  const ratio = Math.max((high / low) ** share, 1.001);
  return logAxis(low / ratio, high * ratio);
}
