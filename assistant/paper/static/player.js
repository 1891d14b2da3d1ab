// Plays recordings by word, by item and along a timeline. A classic script, since modules do not load from a disk.
"use strict";

const LEAD_SECONDS = 0.1;
const TAIL_SECONDS = 0.25;
const STEP_SECONDS = 2;
const DWELL_MILLISECONDS = 2500;

const minutes = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
const italianTime = new Intl.DateTimeFormat("it-IT", { timeStyle: "medium", timeZone: "Europe/Rome" });

class Player {
  static sounding = null;

  constructor(root) {
    this.audio = root.querySelector("audio");
    this.button = root.querySelector(".play");
    this.slider = root.querySelector(".wave input");
    this.cursor = root.querySelector(".cursor");
    this.clock = root.querySelector(".clock output");
    this.words = [...root.querySelectorAll("button.word")];
    this.until = Infinity;
    this.audio.controls = false;

    this.button.addEventListener("click", () => (this.audio.paused ? this.play() : this.audio.pause()));
    this.slider.addEventListener("input", () => this.seek(this.slider.valueAsNumber));
    this.slider.addEventListener("keydown", (event) => {
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!direction) return;
      event.preventDefault();
      this.seek(this.audio.currentTime + direction * STEP_SECONDS);
    });
    root.addEventListener("click", ({ target }) => {
      const { start, end } = target.dataset;
      // A word plays on from there; an item or a message plays alone.
      if (start) this.play(Number(start), target.matches(".word") ? Infinity : Number(end));
    });
    for (const name of ["play", "pause"]) this.audio.addEventListener(name, () => this.follow());
    this.audio.addEventListener("timeupdate", () => this.show());
    this.audio.addEventListener("error", () => (root.querySelector(".failure").hidden = false));
  }

  play(from, until = Infinity) {
    if (Player.sounding !== this) Player.sounding?.audio.pause();
    Player.sounding = this;
    if (from !== undefined) this.seek(from - LEAD_SECONDS);
    this.until = until + TAIL_SECONDS;
    this.audio.play().catch(() => {}); // A pause interrupts it, and a failure to load has its own event.
  }

  seek(seconds) {
    this.until = Infinity;
    this.audio.currentTime = Math.max(seconds, 0);
    this.show();
  }

  get finished() {
    return this.audio.ended || this.audio.currentTime >= this.until;
  }

  follow() {
    this.button.classList.toggle("playing", !this.audio.paused);
    this.button.ariaLabel = this.audio.paused ? "Riproduci" : "Pausa";
    cancelAnimationFrame(this.frame);
    const draw = () => {
      this.show();
      if (!this.audio.paused) this.frame = requestAnimationFrame(draw);
    };
    draw();
  }

  show() {
    const now = this.audio.currentTime;
    if (now >= this.until) this.audio.pause();
    this.slider.value = now;
    this.clock.value = this.slider.ariaValueText = minutes(now);
    this.cursor.setAttribute("x", `${(100 * now) / this.slider.max}%`);
    for (const word of this.words) {
      word.classList.toggle("sounding", now >= Number(word.dataset.start) && now < Number(word.dataset.end));
    }
  }
}

// Steps through a timeline: it rests on each event and duty, and plays each message.
class Conductor {
  constructor(root, players) {
    this.button = root.querySelector(".conductor .play");
    this.clock = root.querySelector(".now output");
    this.caption = root.querySelector(".now span");
    this.stops = [...root.querySelectorAll(".stops a")];
    this.scenes = [...root.querySelectorAll(".scenes > li")].map((element, index) => {
      const recording = element.querySelector("[data-recording]");
      const { from = 0, to = Infinity } = recording?.dataset ?? {};
      const scene = { element, player: players.get(recording), from: Number(from), to: Number(to) };
      if (scene.player) this.listenTo(scene, index);
      return scene;
    });
    this.index = 0;
    this.running = false;

    this.button.addEventListener("click", () => (this.running ? this.halt() : this.run(this.index, true)));
    this.stops.forEach((stop, index) =>
      stop.addEventListener("click", () => (this.running ? this.run(index) : this.mark(index))),
    );
  }

  listenTo({ player, from }, index) {
    const whileCurrent = (action) => () => index === this.index && action();
    player.audio.addEventListener("play", () => {
      if (index !== this.index) this.setRunning(false);
      this.mark(index);
    });
    player.audio.addEventListener("timeupdate", whileCurrent(() => this.tick(player.audio.currentTime - from)));
    player.audio.addEventListener("error", whileCurrent(() => this.halt()));
    player.audio.addEventListener(
      "pause",
      whileCurrent(() => this.running && (player.finished ? this.run(index + 1) : this.halt())),
    );
  }

  run(index, resume = false) {
    if (index === this.scenes.length) {
      this.index = 0;
      return this.halt();
    }
    const { element, player, from, to } = this.scenes[index];
    if (Player.sounding !== player) Player.sounding?.audio.pause();
    this.setRunning(true);
    this.mark(index);
    element.scrollIntoView();
    if (!player) this.timer = setTimeout(() => this.run(index + 1), DWELL_MILLISECONDS);
    else player.play(resume && player.audio.currentTime > from && !player.finished ? undefined : from, to);
  }

  halt() {
    this.setRunning(false);
    Player.sounding?.audio.pause();
  }

  setRunning(running) {
    clearTimeout(this.timer);
    this.running = running;
    this.button.classList.toggle("playing", running);
    this.button.ariaLabel = running ? "Pausa" : "Riproduci la cronologia";
  }

  mark(index) {
    this.index = index;
    this.scenes.forEach(({ element }, other) => {
      element.ariaCurrent = this.stops[other].ariaCurrent = other === index ? "step" : null;
    });
    this.caption.textContent = this.scenes[index].element.dataset.name;
    this.tick(0);
  }

  tick(seconds) {
    const { at } = this.scenes[this.index].element.dataset;
    this.clock.value = at ? italianTime.format(Date.parse(at) + 1000 * Math.max(seconds, 0)) : "--:--";
  }
}

// A passage is one stop for the Tab key; the arrows move through its words.
function roam(passage) {
  const columns = passage.matches("table") ? ["td:first-child ", "td:last-child "] : [""];
  const words = columns.flatMap((column) => [...passage.querySelectorAll(`${column}button.word`)]);
  const enterAt = (entry) => words.forEach((word) => (word.tabIndex = word === entry ? 0 : -1));
  enterAt(words[0]);
  passage.addEventListener("keydown", (event) => {
    const index = words.indexOf(event.target);
    const next = words[{ ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: words.length - 1 }[event.key]];
    if (index < 0 || !next) return;
    event.preventDefault();
    enterAt(next);
    next.focus();
  });
}

document.documentElement.classList.add("scripted");
const players = new Map(
  [...document.querySelectorAll("[data-recording]")]
    .filter((root) => root.querySelector("audio"))
    .map((root) => [root, new Player(root)]),
);
document.querySelectorAll(".words").forEach(roam);
document.querySelectorAll(".timeline").forEach((root) => new Conductor(root, players));
