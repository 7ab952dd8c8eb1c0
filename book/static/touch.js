// A finger that lands on a slider may be about to scroll the page, yet a browser can move the
// slider at once. So a slider is held still until the finger has gone sideways, or has tapped.
"use strict";

{
  const SIDEWAYS = 8; // pixels
  let held = null; // the slider, its value, and where the finger landed
  const listen = (type, handler) =>
    document.addEventListener(type, handler, { capture: true, passive: true });

  listen("touchstart", ({ target, touches: [{ clientX, clientY }] }) => {
    held = target.type === "range" ? { target, value: target.value, clientX, clientY } : null;
  });
  listen("touchmove", ({ touches: [{ clientX, clientY }] }) => {
    if (!held) return;
    const [across, down] = [Math.abs(clientX - held.clientX), Math.abs(clientY - held.clientY)];
    if (across > Math.max(SIDEWAYS, 2 * down)) held = null;
    else held.scrolls ||= down > SIDEWAYS;
  });
  listen("touchcancel", () => (held = null));
  listen("touchend", () => {
    const { target, wanted, scrolls } = held ?? {};
    held = null;
    if (wanted === undefined || scrolls) return;
    target.value = wanted; // it was a tap
    target.dispatchEvent(new Event("input", { bubbles: true }));
  });
  listen("input", (event) => {
    if (event.target !== held?.target) return;
    held.wanted = event.target.value;
    event.target.value = held.value;
    event.stopPropagation();
  });
}
