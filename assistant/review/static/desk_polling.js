// Keeps asking for the desk's content. It is a worker because a browser slows the timers of a page that is not in front.
"use strict";

const PAUSE_MILLISECONDS = 300;
const PATIENCE_MILLISECONDS = 4000;

async function fetched() {
  try {
    const answer = await fetch("/desk/now", { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
    if (answer.ok) return { html: await answer.text() };
    return { failure: [401, 403].includes(answer.status) ? "expired" : "lost" };
  } catch {
    return { failure: "lost" };
  }
}

async function poll() {
  postMessage(await fetched());
  setTimeout(poll, PAUSE_MILLISECONDS);
}

poll();
