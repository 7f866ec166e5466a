// Keeps the fleet and its alerts current on a control-room screen, and says so plainly when it cannot.
"use strict";

const REFRESH_MS = 30000;

async function refresh() {
  const main = document.querySelector("main");
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(REFRESH_MS) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const fresh = page.querySelector("main");
    if (!fresh) throw new Error("not one of our pages");
    const focused = document.activeElement.closest("main a")?.getAttribute("href");
    const unfolded = [...main.querySelectorAll("details[open]")].map((fold) => fold.dataset.key);
    for (const fold of fresh.querySelectorAll("details")) fold.open = unfolded.includes(fold.dataset.key);
    main.replaceWith(fresh);
    document.title = page.title;
    [...fresh.querySelectorAll("a")]
      .find((link) => link.getAttribute("href") === focused)?.focus({ preventScroll: true });
    showTimes();
    drawCharts();
  } catch {
    if (main.querySelector(".banner.lost")) return;
    const banner = Object.assign(document.createElement("p"), { className: "banner lost", role: "alert" });
    banner.textContent = "The server does not answer, so this page is out of date. Trying again.";
    main.prepend(banner);
  }
}

if (["/", "/alerts"].includes(location.pathname)) setInterval(refresh, REFRESH_MS);
