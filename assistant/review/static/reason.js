// Asks why at the first press that would play or export, and then makes that press again.
"use strict";

const NEEDS_REASON = '.play, [data-start], form[action$="/export"] button, form[action="/export/table"] button';

function askOnce(dialog) {
  const form = dialog.querySelector("form");
  let pressed;
  const intercept = (event) => {
    const control = event.target.closest(NEEDS_REASON);
    if (!control) return;
    pressed = control;
    event.preventDefault();
    event.stopPropagation();
    dialog.showModal();
  };
  document.addEventListener("click", intercept, true);
  dialog.querySelector("[data-close]").addEventListener("click", () => dialog.close());

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const sending = { method: "POST", body: new URLSearchParams(new FormData(form)), redirect: "manual" };
    const answer = await fetch(form.action, sending).catch(() => null);
    if (answer?.type !== "opaqueredirect") return form.submit(); // The server's own page says what went wrong.
    document.removeEventListener("click", intercept, true);
    const given = document.querySelector("#reason-given");
    given.querySelector("b").textContent = form.elements.reason.value;
    given.hidden = false;
    dialog.close();
    pressed.click();
  });
}

document.querySelectorAll("dialog#reason").forEach(askOnce);
