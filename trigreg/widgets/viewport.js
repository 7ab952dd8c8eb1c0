// The browser's half of Viewport in live.py.
const SETTLE = 250; // milliseconds without a change of size, before the kernel is told

function render({ model, el }) {
  // JupyterLab lays out no cell that is far from view, so a change of size cannot be awaited here.
  const arrival = setInterval(() => {
    if (!el.isConnected) return;
    clearInterval(arrival);
    el.closest(".trigreg-app")?.scrollIntoView({ block: "start" });
  }, SETTLE);

  let timer;
  function report() {
    if (!el.clientWidth) return; // its tab is hidden
    model.set("pixels", el.clientWidth);
    model.save_changes();
  }
  const observer = new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(report, SETTLE);
  });
  observer.observe(el);
  return () => {
    clearInterval(arrival);
    observer.disconnect();
  };
}

export default { render };
