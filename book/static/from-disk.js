// What a browser forbids when the book is opened from the disk.
"use strict";

if (location.protocol === "file:") {
  // Search would fetch each page that it finds, for an excerpt.
  DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
  // A click would show the notebook as text.
  document.querySelector(".download [download]")?.after(" (right-click, and save the link)");
}
