// Shows what desk_polling.js fetches, says when it cannot, and makes a sound for each new alert.
"use strict";

const desk = document.querySelector("#desk");
const audio = new AudioContext();
const BEEPS_HERTZ = [880, 660, 880];
const BEEP_SECONDS = 0.2;
let shown = "";
let alerts = new Set();

function beep() {
  // Beeps that were queued while the browser allows no sound would all come at the first click.
  if (audio.state !== "running") return;
  BEEPS_HERTZ.forEach((frequency, index) => {
    const tone = new OscillatorNode(audio, { frequency });
    const start = audio.currentTime + index * BEEP_SECONDS;
    tone.connect(audio.destination);
    tone.start(start);
    tone.stop(start + BEEP_SECONDS);
  });
}

function show({ html, failure }) {
  // The server has escaped it. Replacing it only when it changes keeps screen readers quiet.
  if (!failure && html !== shown) desk.innerHTML = shown = html;
  desk.classList.toggle("stale", Boolean(failure));
  for (const id of ["lost", "expired"]) document.getElementById(id).hidden = id !== failure;
  const present = [...desk.querySelectorAll("[data-alert]")].map((alert) => alert.dataset.alert);
  if (failure) present.push(failure);
  if (present.some((alert) => !alerts.has(alert))) beep();
  alerts = new Set(present);
}

const showMuted = () => (document.querySelector("#muted").hidden = audio.state === "running");
audio.addEventListener("statechange", showMuted);
showMuted();
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => audio.resume());
new Worker("/static/desk_polling.js").addEventListener("message", ({ data }) => show(data));
