// Reviewing by keyboard. A key works the control that names it in `aria-keyshortcuts`, so each also works without this.
"use strict";

const isTyping = (element) => element.matches("textarea, select, input:not([type=radio], [type=range], [type=checkbox])");

// The exchange that the address or the focus is on, else the first that asks for a review.
function blockInHand() {
  const choices = [":focus-within", ".pending:is(:target *)", ".pending", ""];
  return choices.map((choice) => document.querySelector(`[data-keys]${choice}`)).find(Boolean) ?? document;
}

// With several exchanges, each key answers the first that has no answer yet.
function choose(radios) {
  const isOpen = (radio) => !radio.form.elements[radio.name].value;
  const radio = radios.find(isOpen) ?? radios.at(-1);
  radio.closest("details")?.setAttribute("open", "");
  radio.checked = true;
  askWhoseFault();
  const unanswered = radio.form.querySelector("[type=radio]:invalid");
  (unanswered ? radio : radio.form.querySelector("[data-then]")).focus();
}

// In a sample, whose fault it was is asked exactly when the verdict above it is a bad one.
function askWhoseFault() {
  for (const blame of document.querySelectorAll(".blame")) {
    const verdict = blame.previousElementSibling.querySelector(":checked")?.value;
    blame.disabled = !["mismatch", "incomplete", "unanswered"].includes(verdict);
    blame.querySelector("[type=radio]").required = true;
  }
}
document.addEventListener("change", askWhoseFault);
addEventListener("pageshow", askWhoseFault);
askWhoseFault();

document.addEventListener("keydown", (event) => {
  if (event.target.closest("dialog")) return;
  if (event.key === "Escape") return event.target.closest(".review details")?.removeAttribute("open");
  // A key held down must not decide call after call.
  if (event.repeat && event.key === "Enter" && event.target.closest("[data-keys]")) return event.preventDefault();
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey || isTyping(event.target)) return;
  const key = event.key.toLowerCase();
  if (key === "a") return document.querySelector(".sound .play")?.click();
  if (!/^[a-z0-9]$/.test(key)) return;
  const controls = [...blockInHand().querySelectorAll(`[aria-keyshortcuts~="${key}"]:not(:disabled)`)];
  if (!controls.length) return;
  event.preventDefault();
  if (controls[0].type === "radio") choose(controls);
  else controls[0].click();
});
