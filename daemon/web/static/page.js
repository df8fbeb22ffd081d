// Keeps the page current by fetching it again, and covers it when the daemon stops answering.
"use strict";

const PAUSE = 250; // milliseconds between requests
const PATIENCE = 3000; // milliseconds without an answer before the page is covered

let heard = Date.now();

// Only what changed is replaced, so that a link does not vanish from under a finger.
function update(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  const alike =
    shown.cloneNode().isEqualNode(fresh.cloneNode()) &&
    shown.childNodes.length === fresh.childNodes.length;
  if (alike) {
    Array.from(fresh.childNodes).forEach((child, n) => update(shown.childNodes[n], child));
  } else {
    shown.replaceWith(fresh);
  }
}

async function refresh() {
  const request = new AbortController();
  const timer = setTimeout(() => request.abort(), PATIENCE);
  const asked = Date.now();
  try {
    const response = await fetch(location.pathname, { signal: request.signal });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (response.ok && page.querySelector("main")) {
      update(document.querySelector("main"), page.querySelector("main"));
      heard = asked;
      watch();
    }
  } catch (error) {
    // Silence is reported by watch(), which also sees a request that never ends.
  }
  clearTimeout(timer);
  setTimeout(refresh, PAUSE);
}

function watch() {
  // The wall clock, because it runs on while the tablet sleeps.
  const lost = Math.abs(Date.now() - heard) > PATIENCE;
  document.getElementById("heard").textContent = new Date(heard).toLocaleTimeString();
  document.getElementById("lost").hidden = !lost;
  document.querySelector("main").hidden = lost;
}

document.addEventListener("visibilitychange", watch);
setInterval(watch, PAUSE);
refresh();
