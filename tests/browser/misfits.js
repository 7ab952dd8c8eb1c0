// What on this page is cut off or squeezed, as a list of sentences. Folded cells are opened first.
() => {
  const SMALLEST_TEXT = 11.5; // pixels
  const FEWEST_CHARACTERS_A_LINE = 12; // on average, in a cell of three lines or more
  const article = document.querySelector("article");
  const all = (selector) => [...article.querySelectorAll(selector)];
  for (const details of all("details")) details.open = true;

  const found = [];
  const report = (fault, node) => {
    const name = node.textContent.trim() || node.closest("p, section").textContent.trim();
    found.push(`${fault}: <${node.localName}> ${name.slice(0, 60)}`);
  };
  const page = article.getBoundingClientRect();
  if (document.documentElement.scrollWidth > innerWidth) report("the page scrolls", article);

  for (const node of all("*:not(svg *, mjx-assistive-mml, mjx-assistive-mml *, textarea)")) {
    const { left, right, width } = node.getBoundingClientRect();
    // A picture in the manual has no panels for a phone, and is meant to be moved with a finger.
    if (!width || node.matches("p:has(> img:only-child), p > img:only-child")) continue;
    const slack = 9; // the theme sets headings out by half a letter
    if (left < page.left - slack || right > page.right + slack) report("sticks out", node);
    const clips = getComputedStyle(node).overflowX !== "visible";
    if (clips && node.scrollWidth > node.clientWidth + 1) report("cut off", node);
  }

  for (const svg of all("mjx-container > svg").filter((one) => one.checkVisibility())) {
    if (svg.getBoundingClientRect().width < 0.95 * svg.width.baseVal.value) report("shrunk", svg);
  }
  for (const node of all("pre, td")) {
    if (parseFloat(getComputedStyle(node).fontSize) < SMALLEST_TEXT) report("tiny", node);
  }
  for (const text of all("td > p")) {
    const lines = Math.round(text.offsetHeight / parseFloat(getComputedStyle(text).lineHeight));
    const squeezed = lines >= 3 && text.textContent.length / lines < FEWEST_CHARACTERS_A_LINE;
    if (squeezed) report("squeezed", text);
  }
  return found;
}
