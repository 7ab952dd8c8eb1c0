// On a narrow screen the theme opens its drawers by labels for hidden checkboxes, which a keyboard
// cannot reach. This makes buttons of the labels.
"use strict";

const DRAWERS = [
  { toggle: "#__navigation", opener: ".nav-overlay-icon", drawer: ".sidebar-drawer", name: "Menu" },
  { toggle: "#__toc", opener: ".toc-overlay-icon", drawer: ".toc-drawer", name: "On this page" },
];

for (const { name, ...selectors } of DRAWERS) {
  const toggle = document.querySelector(selectors.toggle);
  const drawer = document.querySelector(selectors.drawer);
  const openers = [...document.querySelectorAll(selectors.opener)];
  const announce = () => openers.forEach((one) => one.setAttribute("aria-expanded", toggle.checked));
  const setOpen = (open) => {
    toggle.checked = open;
    announce();
    const next = open ? drawer.querySelector("a") : openers.find((one) => one.checkVisibility());
    next?.focus({ preventScroll: true });
  };
  for (const opener of openers) {
    opener.tabIndex = 0;
    opener.setAttribute("role", "button");
    opener.setAttribute("aria-label", name);
    opener.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      setOpen(!toggle.checked);
    });
  }
  toggle.addEventListener("change", announce);
  addEventListener("keydown", ({ key }) => key === "Escape" && toggle.checked && setOpen(false));
  // An open drawer would hide whatever has the focus behind it.
  document.querySelector(".content").addEventListener("focusin", ({ target }) => {
    if (openers.includes(target)) return;
    toggle.checked = false;
    announce();
  });
  // Back would otherwise return to a page that is hidden behind its menu.
  toggle.autocomplete = "off";
  addEventListener("pageshow", () => {
    toggle.checked = false;
    announce();
  });
}
