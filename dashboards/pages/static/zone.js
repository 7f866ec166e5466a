// Pages come in UTC. This shows their times in the zone that the viewer last chose.
"use strict";

const ZONE_KEY = "zeroseq.zone";
let zone, zoneFormat;

function useZone(name) {
  const fields = ["year", "month", "day", "hour", "minute", "second"].map((field) => [field, "numeric"]);
  try {
    zoneFormat = new Intl.DateTimeFormat("en", { ...Object.fromEntries(fields), hourCycle: "h23", timeZone: name });
    zone = name;
  } catch {
    useZone("UTC"); // one that this browser does not know
  }
}

// A date whose UTC fields read as the zone's clocks did at that instant.
function onTheWall(milliseconds) {
  const instant = new Date(milliseconds);
  const at = Object.fromEntries(zoneFormat.formatToParts(instant).map(({ type, value }) => [type, +value]));
  return new Date(Date.UTC(at.year, at.month - 1, at.day, at.hour, at.minute, at.second, instant.getUTCMilliseconds()));
}

function showTimes() {
  for (const time of document.querySelectorAll("time")) {
    const text = onTheWall(Date.parse(time.dateTime)).toISOString().replace("T", "\u00a0");
    time.textContent = text.slice(0, time.textContent.length);
    time.title = time.dateTime; // tells apart the hour that comes twice each autumn
  }
  for (const name of document.querySelectorAll("span.zone")) name.textContent = zone;
  for (const menu of document.querySelectorAll("select.zone")) {
    if (menu.length === 1) menu.replaceChildren(new Option(zone));
    menu.value = zone;
  }
}

// Only when it is wanted: a report has a menu on each of hundreds of pages.
function fillZoneMenu({ target }) {
  if (!target.matches("select.zone") || target.length > 1) return;
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const names = new Set([zone, "UTC", own, ...Intl.supportedValuesOf("timeZone")]);
  target.replaceChildren(...[...names].map((name) => new Option(name)));
}

// A browser may deny storage. The choice then lasts as long as the page.
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

useZone(withStorage((storage) => storage.getItem(ZONE_KEY)) ?? document.documentElement.dataset.zone);
document.addEventListener("DOMContentLoaded", showTimes);
for (const kind of ["pointerdown", "focusin"]) document.addEventListener(kind, fillZoneMenu);
document.addEventListener("change", ({ target }) => {
  if (!target.matches("select.zone")) return;
  useZone(target.value);
  withStorage((storage) => storage.setItem(ZONE_KEY, zone));
  showTimes();
  document.dispatchEvent(new Event("zonechange"));
});
