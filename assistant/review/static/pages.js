// Prints, and sends an upload with a progress bar. Without this script the same form is sent by the browser.
"use strict";

function sendWithProgress(form) {
  const problem = form.querySelector("[role=alert]");
  const sending = form.querySelector(".sending");
  const button = form.querySelector("button");
  const settle = (message) => {
    problem.textContent = message;
    problem.hidden = !message;
    button.disabled = !message;
    sending.hidden = Boolean(message);
  };

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (form.elements.file.files[0].size > Number(form.dataset.limit)) return settle(form.dataset.tooLarge);
    settle("");
    const request = new XMLHttpRequest();
    request.upload.addEventListener("progress", ({ loaded, total }) => {
      sending.querySelector("progress").value = loaded / total;
      sending.querySelector("output").value = `${Math.round((100 * loaded) / total)}%`;
    });
    request.addEventListener("load", () => {
      if (request.status === 200) location.assign(request.responseURL);
      else settle(request.response?.querySelector("[role=alert]")?.textContent || "Il file non è stato accettato.");
    });
    request.addEventListener("error", () => settle("L'invio si è interrotto. Controlla la connessione e riprova."));
    request.open("POST", form.action);
    request.responseType = "document";
    request.send(new FormData(form));
  });
}

document.querySelectorAll("#upload").forEach(sendWithProgress);
for (const button of document.querySelectorAll("[data-print]")) button.addEventListener("click", () => print());
// The whole record is opened only to be printed.
if (location.hash === "#print") addEventListener("load", () => print());
// The server takes a repeated form once, but a download or a signing out it would do twice.
const DOUBLE_CLICK_MILLISECONDS = 700;
let lastSubmit = {};
document.addEventListener("submit", (event) => {
  const { submitter, timeStamp } = event;
  if (submitter === lastSubmit.submitter && timeStamp - lastSubmit.timeStamp < DOUBLE_CLICK_MILLISECONDS) event.preventDefault();
  else lastSubmit = { submitter, timeStamp };
});
// A printed page has nothing to unfold.
addEventListener("beforeprint", () => document.querySelectorAll("details.rest").forEach((rest) => (rest.open = true)));
