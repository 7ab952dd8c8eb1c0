// Keeps what a reader has set in the page's entry of the history, so that Back returns to it.
// A browser would restore the controls by itself, but at a moment of its own and with no event,
// which leaves the pictures behind. So the controls have autocomplete="off", and this does it all.
"use strict";

/** Calls `restore` with what `read` gave before the page was left, if this is a return to it. */
function keepSettings(name, read, restore) {
  if (history.state?.[name]) restore(history.state[name]);
  const save = () => {
    try {
      history.replaceState({ ...history.state, [name]: read() }, "");
    } catch (error) {
      // Safari refuses a flood of calls, as from a held key. The click on a link saves again.
      if (error.name !== "SecurityError") throw error;
    }
  };
  for (const type of ["change", "click", "hashchange"]) addEventListener(type, save);
}
