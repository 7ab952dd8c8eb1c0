// Changes two steps of Sphinx's search: the order of the results, and their excerpts.
"use strict";

const EXCERPT = { before: 90, length: 260 }; // characters
const FORMULA = "\ue000"; // a private character, which holds a formula's place in an excerpt
const query = (new URLSearchParams(location.search).get("q") ?? "").trim().toLowerCase();
// Sphinx's _escapeRegExp also escapes a hyphen, which is an error in a Unicode pattern.
const literal = query.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
const phrase = new RegExp(`(?<![\\p{L}-])${literal}s?(?!\\p{L})`, "iu");

// First the pages whose subject it is, then sections and names in the reference that match whole,
// then the text. A name that merely contains the query comes last.
Scorer.score = ([page, title, anchor, , score, , kind]) => {
  if (kind === "object") {
    const depth = title.split(".").length; // so that trigreg.smooth comes before Fit.smooth
    return `.${title.toLowerCase()}`.endsWith(`.${query}`) ? 200 - depth : score - 100;
  }
  const heading = title.split(" > ").at(-1);
  const topic = heading.split(":")[0]; // a chapter's title is "Place, topic: question?"
  if (!phrase.test(heading)) return score + (page.startsWith("notebooks/") ? 1 : 0);
  return (anchor ? 100 : 300) + (phrase.test(topic) ? (90 * query.length) / topic.length : 0);
};

/** The first paragraph with the query, or else with one of its words, with its formulas typeset. */
Search.makeSearchSummary = (html, stems, anchor) => {
  const page = new DOMParser().parseFromString(html, "text/html");
  page.querySelectorAll(".download, .helpers, #explorer, noscript").forEach((one) => one.remove());
  const section = page.getElementById(anchor.slice(1)) ?? page.querySelector("article");
  const paragraphs = Array.from(section.querySelectorAll("p"), (paragraph) => {
    const spans = [...paragraph.querySelectorAll(".math")];
    spans.forEach((span) => span.replaceWith(FORMULA));
    return { text: paragraph.textContent, formulas: spans.map((span) => span.textContent) };
  });
  const patterns = [phrase, ...Array.from(stems, (stem) => new RegExp(_escapeRegExp(stem), "i"))];
  const pattern = patterns.find((one) => paragraphs.some(({ text }) => one.test(text))) ?? /^/;
  const { text = "", formulas = [] } = paragraphs.find(({ text }) => pattern.test(text)) ?? {};

  const early = text.search(pattern) - EXCERPT.before;
  const start = early > 0 ? text.indexOf(" ", early) + 1 : 0;
  const end = `${text} `.indexOf(" ", Math.min(start + EXCERPT.length, text.length));
  const excerpt = Object.assign(document.createElement("p"), { className: "context" });
  const shown = formulas.slice(text.slice(0, start).split(FORMULA).length - 1);
  excerpt.append(start > 0 ? "… " : "");
  for (const [k, words] of text.slice(start, end).split(FORMULA).entries()) {
    if (k > 0) excerpt.append(typeset(shown[k - 1]));
    excerpt.append(words);
  }
  excerpt.append(end < text.length ? " …" : "");
  return excerpt;
};

/** From TeX between \( and \). */
function typeset(formula) {
  const span = document.createElement("span");
  const fill = () => span.append(MathJax.tex2svg(formula.slice(2, -2), { display: false }));
  MathJax.startup.promise.then(fill);
  return span;
}
