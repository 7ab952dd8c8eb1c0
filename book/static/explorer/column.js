// Reading pasted text as one column, or one row, of numbers. Whatever is in doubt is refused.
"use strict";

const [FEWEST_NUMBERS, MOST_NUMBERS] = [8, 10000]; // with more, the sliders would lag
const LARGEST_SIZE = 1e100; // of a number, and of one over their range; the formulas square them
const LONGEST_QUOTE = 30; // characters
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const COMMA_NUMBER = /^[+-]?\d+,\d+(e[+-]?\d+)?$/i;
const MAYBE_THOUSANDS = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const MISSING = /^(|nan|na|n\/a|#n\/a|null|none|missing|-+|\?)$/i;
const HEADING = /^["']?(?!inf(inity)?$)(#\s|\p{L}|°)/iu;
const ORDERED_STEPS = 0.75; // hours or months go one way in this share of their steps, or more

/** `commas` is true if the entry would be a number, were its comma a decimal point. */
class ColumnError extends Error {
  constructor(message, commas = false) {
    super(message);
    this.commas = commas;
  }
}

/**
 * Returns { values, notes }, or throws a ColumnError that tells the reader what to mend.
 * `decimalCommas` is the reader's word that commas are decimal points.
 */
function readColumn(text, decimalCommas = false) {
  const entries = entriesOf(text.replaceAll("−", "-"));
  const notes = [];
  const heading = entries.length > 1 && isHeading(entries[0].text) ? entries.shift().text : "";
  if (heading) notes.push(`${quoted(heading)} was taken for a heading.`);
  if (entries.length > MOST_NUMBERS) {
    const [found, most] = [entries.length, MOST_NUMBERS].map((n) => n.toLocaleString("en"));
    throw new ColumnError(
      `That is ${found} entries, and this page takes ${most} at most. trigreg.smooth takes more.`,
    );
  }
  const commas = decimalCommas || hasDecimalCommas(entries, heading);
  if (commas) notes.push("Commas were read as decimal points.");
  const values = entries.map((entry) => numberIn(entry, commas));
  checkCanBeSmoothed(values);
  return { values, notes };
}

/** Each line; or each field, if there is one line. A list may be in brackets, as Python prints. */
function entriesOf(text) {
  const list = text.trim().match(/^\[([^[\]]*)\]$/);
  const lines = (list ? list[1].replace(/[\r\n]+/g, " ") : text).trimEnd().split(/\r\n?|\n/);
  const first = lines.findIndex((line) => line.trim());
  const placed = (kind) => (part, k) => ({ text: part.trim(), place: `${kind} ${k + 1}` });
  if (first < lines.length - 1) return lines.map(placed("Line")).slice(Math.max(first, 0));
  const row = lines[first].trim();
  const separator = [/\t/, /;/, /, /, / +/].find((pattern) => pattern.test(row)) ?? /,/;
  return row.split(separator).map(placed("Entry"));
}

function isHeading(text) {
  return HEADING.test(text) && !MISSING.test(text);
}

/** "1,5" may also be two columns, and "1,500" a thousand and a half, so those are ruled out. */
function hasDecimalCommas(entries, heading) {
  const texts = entries.map(({ text }) => text);
  const withComma = texts.filter((text) => COMMA_NUMBER.test(text));
  const pairs = withComma.length === texts.length; // a table has its comma in every line
  return (
    withComma.some((text) => !MAYBE_THOUSANDS.test(text)) &&
    !texts.some((text) => text.includes(".")) &&
    !heading.includes(",") &&
    !(pairs && mayBePositions(texts.map((text) => parseInt(text))))
  );
}

/** Positions are in order, though they may skip, repeat or start over. A cycle goes up and down. */
function mayBePositions(numbers) {
  const steps = numbers.slice(1).map((number, k) => Math.sign(number - numbers[k]));
  const moves = steps.filter((step) => step !== 0);
  const oneWay = Math.max(...[1, -1].map((sign) => moves.filter((step) => step === sign).length));
  return moves.length > 0 && oneWay >= ORDERED_STEPS * moves.length;
}

function numberIn({ text, place }, commas) {
  const plain = commas ? text.replace(",", ".") : text;
  if (NUMBER.test(plain) && Math.abs(Number(plain)) <= LARGEST_SIZE) return Number(plain);
  if (MISSING.test(text)) {
    throw new ColumnError(
      `${place} has no value, and this method needs every sample. trigreg.smooth allows gaps.`,
    );
  }
  const fields = text.split(/[\s,;]+/);
  let fault = "is not a number.";
  if (NUMBER.test(plain)) {
    fault = "is too large. Use a larger unit.";
  } else if (MAYBE_THOUSANDS.test(text)) {
    fault = "has a comma that may mark thousands. Remove it, or make it a decimal point.";
  } else if (fields.filter((field) => /\d/.test(field)).length > 1) {
    fault = "holds more than one value. Paste only the column that you want smoothed.";
  }
  throw new ColumnError(`${place}, ${quoted(text)}, ${fault}`, !commas && COMMA_NUMBER.test(text));
}

function checkCanBeSmoothed(values) {
  if (values.length < FEWEST_NUMBERS) {
    throw new ColumnError(`At least ${FEWEST_NUMBERS} numbers are needed; found ${values.length}.`);
  }
  const range = Math.max(...values) - Math.min(...values);
  if (range === 0) throw new ColumnError("The numbers are all equal: there is nothing to smooth.");
  if (range < 1 / LARGEST_SIZE) {
    throw new ColumnError("The numbers are too small. Use a smaller unit.");
  }
}

function quoted(text) {
  return `“${text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text}”`;
}
