// Connects the controls of book/explorer.html to the problem and its pictures.
"use strict";

const LAM_STEP = 0.05; // of its slider, in decades
const SWIPE = 10; // pixels that a finger must go sideways before it is taken to drag, not to scroll

class Explorer {
  constructor(root) {
    this.root = root;
    this.whole = root.classList.contains("whole"); // as in notebook 12, not as on the first page
    const { lam, normals, tsunami } = JSON.parse(root.querySelector("script").textContent);
    this.normals = normals;
    this.signals = { ...SIGNALS, tsunami: trigPolynomial(tsunami) };
    this.seed = 1;
    this.lam = lam ?? 1;
    this.followed = lam ? null : "gcv"; // the strategy that sets lambda, until it is moved by hand
    this.decimalCommas = false;
    this.buttons = [...root.querySelectorAll("[data-strategy]")];
    this.#drawIcons();
    this.#listen();
    keepSettings("explorer", () => this.#settings(), (settings) => this.#restore(settings));
    root.hidden = false;
    this.load();
    new ResizeObserver(() => this.draw()).observe(this.part("pictures"));
  }

  part(name) {
    return this.root.querySelector(`#explorer-${name}`);
  }

  // Four steps, each of which ends in the next. A control starts at the first that it affects.

  /** Gets the samples. */
  load() {
    const signal = this.#signal();
    this.root.classList.toggle("own-numbers", signal === "own");
    if (signal === "own" && this.followed === "best") this.followed = "gcv"; // its button goes
    this.record = signal === "own" ? this.#pastedRecord() : this.#noisyRecord(signal);
    this.choose();
  }

  /** Lets each strategy choose its lambda. One that has no choice for now stays the one followed. */
  choose() {
    const s = this.part("s").valueAsNumber;
    this.#readOut("s", s.toFixed(1));
    this.scene = null;
    if (this.record) {
      const { samples, truth, sigma = this.part("sigma").valueAsNumber } = this.record;
      const problem = new Problem(samples, s);
      const choices = { lcurve: lcurve(problem), gcv: gcv(problem) };
      choices.morozov = morozov(problem, sigma);
      if (truth) choices.best = best(problem, truth);
      const scale = this.whole ? Math.sqrt(2 * Math.PI) : 1; // the L2 norm, or the RMS
      const error = truth && ((lam) => scale * problem.error(lam, truth));
      this.scene = { problem, truth, sigma, choices, error };
      this.lam = choices[this.followed]?.lam ?? this.lam;
      this.#markSlider();
    }
    this.#describeChoices();
    this.draw();
  }

  /** Draws what does not depend on lambda. */
  draw() {
    this.root.classList.toggle("empty", !this.scene);
    this.part("lam").disabled = this.part("download").disabled = !this.scene;
    this.panels = {};
    for (const [name, panel] of Object.entries(PANELS)) {
      if (!this.part(name)) continue;
      if (this.scene) this.panels[name] = panel(this.part(name), this.scene);
      else this.part(name).replaceChildren();
    }
    this.show();
  }

  /** Draws and describes the fit at the present lambda. */
  show() {
    for (const button of this.buttons) {
      button.ariaPressed = String(Boolean(this.scene) && button.dataset.strategy === this.followed);
    }
    this.#readOut("lam", this.scene ? written(this.lam, 2) : "");
    this.part("summary").textContent = this.scene ? this.#summary() : "";
    this.part("remarks").textContent = this.scene ? this.#remarks() : "";
    this.part("lam").value = Math.log10(this.lam);
    for (const panel of Object.values(this.panels)) panel.show(this.lam);
  }

  #listen() {
    const on = (name, type, action) => this.part(name)?.addEventListener(type, action);
    on("signals", "change", () => this.load());
    on("noise", "input", () => this.load());
    on("n", "input", () => this.load());
    on("numbers", "input", () => {
      this.decimalCommas = false; // the reader's word was for other numbers
      this.load();
    });
    on("commas", "click", () => {
      this.decimalCommas = true;
      this.load();
      this.part("numbers").focus(); // since the button has gone
    });
    on("download", "click", () => this.#download());
    on("s", "input", () => this.choose());
    on("sigma", "input", () => this.choose());
    on("lam", "input", ({ target }) => this.#setByHand(10 ** target.valueAsNumber));
    on("redraw", "click", () => {
      this.seed += 1;
      this.load();
    });
    on("example", "click", ({ currentTarget }) => {
      this.part("numbers").value = currentTarget.dataset.numbers;
      this.followed = "lcurve"; // GCV takes spells of weather for signal
      this.load();
    });
    for (const button of this.buttons) {
      button.addEventListener("click", () => {
        this.followed = button.dataset.strategy;
        this.lam = this.scene.choices[this.followed].lam;
        this.show();
      });
    }
    for (const name of ["spectrum", "lcurve", "error", "gcv"]) {
      if (this.part(name)) this.#letDrag(name);
    }
  }

  /** A click, a tap or a drag on the picture sets lambda. A finger that scrolls does not. */
  #letDrag(name) {
    const svg = this.part(name);
    const follow = ({ clientX, clientY }) => {
      const { left, top } = svg.getBoundingClientRect();
      if (this.scene) this.#setByHand(this.panels[name].lamAt(clientX - left, clientY - top));
    };
    let press; // where the pointer went down, and whether it has begun to drag
    svg.addEventListener("pointerdown", ({ pointerId, pointerType, clientX, clientY }) => {
      svg.setPointerCapture(pointerId);
      press = { clientX, clientY, drags: pointerType === "mouse" };
    });
    // A browser reports the first moves of a scroll, before it takes the gesture for itself.
    svg.addEventListener("pointermove", (event) => {
      if (!svg.hasPointerCapture(event.pointerId)) return;
      const across = Math.abs(event.clientX - press.clientX);
      press.drags ||= across > Math.max(SWIPE, 2 * Math.abs(event.clientY - press.clientY));
      if (press.drags) follow(event);
    });
    svg.addEventListener("click", follow);
  }

  /** All but the reader's own numbers and their σ, which are never stored. */
  #settings() {
    const sliders = ["s", "noise", "n"].map((name) => [name, this.part(name)?.value]);
    const { seed, lam, followed } = this;
    return { signal: this.#signal(), sliders, seed, lam, followed };
  }

  #restore({ signal, sliders, seed, lam, followed }) {
    this.root.querySelector(`[name=signal][value=${signal}]`).checked = true;
    for (const [name, value] of sliders) if (value) this.part(name).value = value;
    Object.assign(this, { seed, lam, followed });
  }

  #signal() {
    return this.root.querySelector("[name=signal]:checked").value;
  }

  /** In the chapter, the noise and the 8N + 1 test points are those of trigreg.experiment.Draw. */
  #noisyRecord(name) {
    const [signal, noise] = [this.signals[name], this.part("noise").valueAsNumber];
    const decibels = (snrDb) => `${snrDb} dB`.replace("-", "−");
    if (!this.whole) {
      this.#readOut("noise", `SNR ${decibels(-noise)}`);
      return noisyRecord(signal, -noise, normalDraws(this.seed), SAMPLE_COUNT);
    }
    const n = this.part("n").valueAsNumber;
    this.#readOut("noise", decibels(noise));
    this.#readOut("n", String(n));
    return noisyRecord(signal, noise, this.normals.slice(0, n), 8 * n + 1);
  }

  /** A CSV file with a row for each sample, made in the browser. */
  #download() {
    const { problem } = this.scene;
    const { y, n } = problem.samples;
    const fit = problem.fit(this.lam, n);
    const row = (value, j) => `${[j + 1, value, fit[j], this.lam, problem.s].join(",")}\n`;
    const file = new Blob(["sample,y,fit,lam,s\n", ...Array.from(y, row)], { type: "text/csv" });
    URL.revokeObjectURL(this.lastDownload);
    const href = (this.lastDownload = URL.createObjectURL(file));
    Object.assign(document.createElement("a"), { href, download: "curve.csv" }).click();
  }

  #setByHand(lam) {
    const { min, max } = this.part("lam");
    this.lam = clamp(lam, 10 ** Number(min), 10 ** Number(max));
    this.followed = null;
    this.show();
  }

  /** The text is only ever parsed as numbers, and quoted back as text. */
  #pastedRecord() {
    const text = this.part("numbers").value;
    const say = (message, refused) => {
      this.part("message").textContent = message;
      this.part("numbers").ariaInvalid = String(refused);
    };
    say("", false);
    this.part("commas").hidden = true;
    if (!text.trim()) return null;
    try {
      const { values, notes } = readColumn(text, this.decimalCommas);
      say([`Read ${values.length.toLocaleString("en")} numbers.`, ...notes].join(" "), false);
      return { samples: new Samples(values) };
    } catch (error) {
      if (!(error instanceof ColumnError)) throw error;
      say(error.message, true);
      this.part("commas").hidden = !error.commas;
      return null;
    }
  }

  /** Fits lambda's slider to the range that was searched, and marks the choices on it. */
  #markSlider() {
    const choices = madeChoices(this.scene.choices);
    const lams = [...scan(this.scene.problem), this.lam, ...choices.map(([, { lam }]) => lam)];
    const min = Math.floor(Math.log10(Math.min(...lams)));
    const max = Math.ceil(Math.log10(Math.max(...lams)));
    Object.assign(this.part("lam"), { min, max, step: LAM_STEP });
    this.part("marks").replaceChildren();
    for (const [name, { lam }] of choices) {
      const x = `${(100 * (Math.log10(lam) - min)) / (max - min)}%`;
      svgElement(this.part("marks"), "line", { class: name, x1: x, x2: x, y2: "100%" });
    }
  }

  #describeChoices() {
    const { error, choices = {} } = this.scene ?? {};
    for (const button of this.buttons) {
      const lam = choices[button.dataset.strategy]?.lam;
      button.disabled = !lam;
      button.querySelector(".choice").textContent = lam ? `λ ${written(lam, 2)}` : "no choice";
      const text = lam && error ? `error ${written(error(lam), 3)}` : "";
      button.querySelector(".error").textContent = text;
    }
  }

  #remarks() {
    const remarks = Object.entries(this.scene.choices).flatMap(([name, { lam, remark = [] }]) =>
      name === this.followed && !lam ? `${remark} Until then, λ stays where it was.` : remark,
    );
    return remarks.join(" ");
  }

  #summary() {
    const { problem, error } = this.scene;
    const freedom = problem.samples.n - problem.formulas(this.lam).trace;
    const summary = `${written(freedom, 3)} degrees of freedom`;
    if (!error) return summary;
    return `${summary}, ${this.whole ? "L₂" : "RMS"} error ${written(error(this.lam), 3)}`;
  }

  #readOut(name, text) {
    this.part(`${name}-value`).textContent = text;
    this.part(name).ariaValueText = text;
  }

  #drawIcons() {
    for (const button of this.buttons) {
      const name = button.dataset.strategy;
      const marker = { class: `marker ${name}`, d: MARKERS[name] };
      svgElement(button.querySelector("svg"), "path", marker);
    }
    for (const svg of this.part("signals").querySelectorAll("svg")) {
      drawSketch(svg, SIGNALS[svg.closest("label").control.value]);
    }
  }
}

const explorer = new Explorer(document.querySelector("#explorer"));
