// Plays the frames that book/frames.py drew: one for each setting of the sliders.
"use strict";

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function play(film, number) {
  const { sliders, frames, folder } = JSON.parse(film.querySelector("script").textContent);
  const bar = element("div", film, { className: "film-controls" });
  const stage = element("div", film, { className: "film-pictures" });
  const caption = element("pre", film, { className: "film-caption" });

  const controls = sliders.map(({ name, labels, start }) => {
    const label = element("label", bar);
    element("span", label, { textContent: name });
    const input = element("input", label, { type: "range", min: 0, max: labels.length - 1 });
    Object.assign(input, { value: start, autocomplete: "off" });
    input.setAttribute("aria-label", name);
    input.addEventListener("input", show);
    return { name, input, labels, readout: element("output", label) };
  });

  function show() {
    let place = 0;
    for (const { input, labels, readout } of controls) {
      place = place * labels.length + input.valueAsNumber;
      readout.textContent = labels[input.valueAsNumber];
      input.setAttribute("aria-valuetext", readout.textContent);
    }
    const { pictures, caption: text } = frames[place];
    const setting = controls.map(({ name, readout }) => `${name} = ${readout.value}`).join(", ");
    // An image keeps its old picture until the new one has arrived, so nothing flickers.
    pictures.forEach(({ file, title }, k) => {
      const image = stage.children[k] ?? element("img", stage);
      Object.assign(image, { src: `${folder}/${file}`, alt: `${title}, at ${setting}` });
    });
    while (stage.children.length > pictures.length) stage.lastChild.remove();
    caption.textContent = text;
    caption.hidden = !text;
  }

  keepSettings(
    `film ${number}`,
    () => controls.map(({ input }) => input.value),
    (values) => controls.forEach(({ input }, k) => (input.value = values[k])),
  );
  show();
}

document.querySelectorAll(".film").forEach(play);
