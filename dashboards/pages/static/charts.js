// Draws the charts that charts.py describes, each when it first becomes visible.
"use strict";

const PREFIXES = { "-4": "p", "-3": "n", "-2": "µ", "-1": "m", 0: "", 1: "k", 2: "M", 3: "G" };
const plots = new Map();

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
const font = (scale = 1) => `${11 * scale}px ${getComputedStyle(document.body).fontFamily}`;
const iso = (seconds) => onTheWall(seconds * 1000).toISOString();

function quantity(value, unit) {
  if (value == null) return "";
  value = Number(value.toPrecision(4));
  const prefixed = value !== 0 && unit !== "" && unit !== "%";
  let power = prefixed ? Math.floor(Math.log10(Math.abs(value)) / 3) : 0;
  power = Math.max(-4, Math.min(power, unit === "s" ? 0 : 3));
  const digits = Number((value / 1000 ** power).toPrecision(4));
  return `${digits} ${PREFIXES[power]}${unit}`.replace("-", "−").trim();
}

// Times of day over dates, or dates over years. The lower line is written where it changes.
function timeLabels(plot, ticks, axis, space, step) {
  const parts = (tick) => {
    const [, day, month, year] = onTheWall(tick * 1000).toUTCString().split(" ");
    const clock = iso(tick).slice(11, step < 1 ? 23 : step < 60 ? 19 : 16);
    return step < 86400 ? [clock, `${+day} ${month}`] : [`${+day} ${month}`, year];
  };
  return ticks.map((tick, i) => {
    const [upper, lower] = parts(tick);
    return i === 0 || parts(ticks[i - 1])[1] !== lower ? `${upper}\n${lower}` : upper;
  });
}

// A short stretch is labelled to the second or millisecond, which takes more room.
const clockSpace = (plot, axis, min, max) => (max - min < 20 ? 90 : max - min < 900 ? 65 : 50);

function unpack({ x, y }) {
  let multiple = 0;
  const xs = [0, ...x.differences].map((d) => x.first + (multiple += d) * x.step);
  return [xs, y.multiples.map((m) => (m === null ? null : m * y.step))];
}

// Round ends, wide enough for the levels, and no finer than 1, 2, 5 on a logarithmic axis.
function verticalRange(spec) {
  return (plot, low, high) => {
    const all = [low, high, ...spec.levels.map((level) => level.at)].filter(Number.isFinite);
    if (!all.length) return [1, 10];
    [low, high] = [Math.min(...all), Math.max(...all)];
    const room = Math.max(1.4, Math.sqrt((12 * low) / high)); // at least a decade in all
    if (spec.log) return [low / room, high * room];
    const margin = (Math.max(high, 0) - Math.min(low, 0)) * 0.08 || 1;
    return [low < 0 ? low - margin : 0, Math.max(high, 0) + margin];
  };
}

function logTicks(plot, axis, low, high) {
  const room = Math.max(plot.height / 34, 3);
  const decades = Math.log10(high / low);
  const ticks = [];
  for (let e = Math.floor(Math.log10(low)); e <= Math.log10(high); e += Math.ceil(decades / (room + 1)))
    for (const digit of decades * 3 < room ? [1, 2, 5] : decades * 2 < room + 1 ? [1, 3] : [1])
      ticks.push(digit * 10 ** e);
  return ticks.filter((tick) => tick >= low && tick <= high);
}

function drawMarks(plot, spec) {
  const { ctx, bbox } = plot;
  const px = devicePixelRatio;
  const draw = (mark, from, to, textAt, align) => {
    ctx.strokeStyle = colour(`series-${mark.colour}`);
    ctx.stroke(new Path2D(`M${from}L${to}`));
    ctx.textAlign = align;
    ctx.fillText(mark.label, ...textAt);
  };
  ctx.save();
  Object.assign(ctx, { font: font(px), lineWidth: px, textBaseline: "bottom" });
  ctx.fillStyle = colour("quiet");
  ctx.setLineDash([4 * px, 3 * px]);
  const [right, bottom] = [bbox.left + bbox.width, bbox.top + bbox.height];
  for (const mark of spec.levels) {
    const y = Math.round(plot.valToPos(mark.at, "y", true)) + 0.5;
    draw(mark, [bbox.left, y], [right, y], [bbox.left + 6 * px, y + 15 * px], "left");
  }
  let freeFrom = 0;
  for (const mark of spec.moments) {
    const x = Math.round(plot.valToPos(mark.at, "x", true)) + 0.5;
    if (x < bbox.left || x > right) continue;
    const half = ctx.measureText(mark.label).width / 2;
    const centre = Math.max(Math.min(x, right - half), half + px);
    const label = centre - half > freeFrom ? mark.label : "";
    if (label) freeFrom = centre + half + 8 * px;
    draw({ ...mark, label }, [x, bbox.top], [x, bottom], [centre, bbox.top - 2 * px], "center");
  }
  ctx.restore();
}

// The qu diagram doubles back on itself, so its points are joined in the order given.
function pathInOrder(plot, index) {
  const [xs, ys] = plot.data[index];
  const stroke = new Path2D();
  xs.forEach((x, i) => stroke.lineTo(plot.valToPos(x, "x", true), plot.valToPos(ys[i], "y", true)));
  return { stroke };
}

// A value with a gap on both sides would not show in a line.
function lonePoints(plot, index) {
  const values = plot.data[index];
  const known = [...values.keys()].filter((i) => values[i] !== undefined);
  const gapAt = (k) => values[known[k]] == null;
  return known.filter((i, k) => !gapAt(k) && gapAt(k - 1) && gapAt(k + 1));
}

function seriesOptions(series, spec) {
  const stroke = () => colour(`series-${series.colour}`);
  const width = series.colour === "muted" || series.y.multiples.length > 1000 ? 1.1 : 1.6;
  const known = series.y.multiples.filter((value) => value !== null).length;
  const points = { show: false, size: known > 60 ? 2.5 : 5, fill: stroke, filter: lonePoints };
  if (spec.axis === "volts")
    return { stroke, width, paths: pathInOrder, facets: ["x", "y"].map((scale) => ({ scale, auto: true })) };
  if (series.style === "dots")
    return { stroke, paths: () => null, points: { show: true, size: 6, fill: stroke, space: 0 } };
  if (series.style === "bars")
    return { fill: stroke, paths: uPlot.paths.bars({ size: [0.8, 6, 3] }), points: { show: false } };
  return { stroke, width, points };
}

function axes(spec, small) {
  const common = {
    font: font(), stroke: () => colour("quiet"), ticks: { show: false }, gap: 6,
    grid: { stroke: () => colour("grid"), width: 1 },
  };
  const labels = (unit) => (plot, ticks) => ticks.map((tick) => quantity(tick, unit));
  const x = spec.axis === "utc"
    ? { values: timeLabels, size: small ? 20 : 38, space: small ? clockSpace : 90, lineGap: 1.3 }
    : { values: labels(spec.axis === "volts" ? "V" : "s"), size: 24, space: 80 };
  if (small) x.values = (...given) => timeLabels(...given).map((text) => text.split("\n")[0]);
  const y = { values: labels(spec.unit), size: 62, space: (plot, axis, min, max, height) => Math.max(22, height / 8) };
  if (spec.log) Object.assign(y, { splits: logTicks, filter: (plot, ticks) => ticks });
  return [{ ...common, ...x }, { ...common, ...y }];
}

// Charts over the same stretch of time, on the same page, zoom together.
function zoom(element, min, max) {
  const { group, extent } = plots.get(element);
  const width = Math.min(max - min, extent[1] - extent[0]);
  min = Math.max(extent[0], Math.min(min, extent[1] - width));
  for (const other of plots.values())
    if (other.group === group && width > 0) other.plot.setScale("x", { min, max: min + width });
}

function listen(element, plot) {
  const reset = () => zoom(element, ...plots.get(element).extent);
  plot.over.addEventListener("dblclick", reset);
  element.addEventListener("keydown", (event) => {
    const { min, max } = plot.scales.x;
    const step = (max - min) / 4;
    const moves = { "+": [1, -1], "=": [1, -1], "-": [-2, 2], ArrowLeft: [-1, -1], ArrowRight: [1, 1] };
    const move = moves[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(move || event.key === "0")) return;
    event.preventDefault();
    if (move) zoom(element, min + move[0] * step, max + move[1] * step);
    else reset();
  });
  plot.hooks.setSelect = [() => {
    const { left, width } = plot.select;
    if (width > 2) zoom(element, plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
    plot.setSelect({ left: 0, width: 0 }, false);
  }];
}

// Thinned series keep different instants, so each is read at its own nearest point.
function nearestKnown(plot, series, index) {
  const values = plot.data[series];
  for (let away = 0; away < 12; away++)
    for (const i of [index - away, index + away]) if (values[i] !== undefined) return i;
  return index;
}

function connectLegend(legend, plot, spec) {
  const buttons = [...legend.querySelectorAll("button")];
  const position = (i) => buttons.length - i; // the first series is drawn last, on top
  buttons.forEach((button, i) => {
    button.style.setProperty("--swatch", `var(--series-${spec.series[i].colour})`);
    button.addEventListener("mouseenter", () => plot.setSeries(position(i), { focus: true }));
    button.addEventListener("mouseleave", () => plot.setSeries(null, { focus: true }));
    button.addEventListener("click", () => {
      const show = !plot.series[position(i)].show;
      plot.setSeries(position(i), { show });
      button.setAttribute("aria-pressed", show);
    });
  });
  if (spec.axis === "volts") return;
  plot.hooks.setCursor = [() => {
    const { idx, idxs } = plot.cursor;
    const x = plot.data[0][idx];
    legend.querySelector("output").textContent =
      x == null ? "" : spec.axis === "utc" ? iso(x).slice(0, 19).replace("T", " ") : quantity(x, "s");
    buttons.forEach((button, i) => {
      const value = x == null ? null : plot.data[position(i)][idxs[position(i)]];
      button.querySelector("b").textContent = quantity(value, spec.unit);
    });
  }];
}

function inflate(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const sizeOf = (element) => ({ width: element.clientWidth, height: element.clientHeight });

function create(element, spec) {
  const figure = element.closest("figure");
  const series = [...spec.series].reverse();
  const path = spec.axis === "volts";
  const data = path ? [null, ...series.map(unpack)] : uPlot.join(series.map(unpack));
  const xs = path ? data.slice(1).flatMap(([x]) => x) : [data[0][0], data[0].at(-1)];
  const [first, last] = [Math.min(...xs), Math.max(...xs)];
  const margin = (last - first) * (path ? 0.05 : 0.01) || (spec.axis === "utc" ? 600 : 0.5);
  const extent = spec.span ?? [first - margin, last + margin];
  const group = spec.span ? `${element.closest(".page").id} ${spec.span}` : Symbol();
  const plot = new uPlot({
    ...sizeOf(element),
    mode: path ? 2 : 1,
    pxAlign: false,
    padding: [spec.moments.length ? 16 : 8, 20, 0, 0],
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), zone),
    legend: { show: false },
    focus: { alpha: 0.2 },
    cursor: path ? { show: false } : {
      y: false, points: { size: 6 }, dataIdx: nearestKnown, drag: { setScale: false },
      bind: { dblclick: () => null },
      ...(spec.span && { sync: { key: group, filters: { pub: (type) => type === "mousemove" } } }),
    },
    scales: {
      x: path ? { time: false, range: extent } : { time: spec.axis === "utc", min: extent[0], max: extent[1] },
      y: { distr: spec.log ? 3 : 1, range: verticalRange(spec) },
    },
    axes: axes(spec, figure.matches(".small")),
    series: [{}, ...series.map((one) => seriesOptions(one, spec))],
    hooks: { draw: [(plot) => drawMarks(plot, spec)] },
  }, data, element);
  plots.set(element, { plot, group, extent });
  if (!path) listen(element, plot);
  const legend = figure.querySelector(".legend");
  if (legend) connectLegend(legend, plot, spec);
}

const resized = new ResizeObserver((entries) => {
  entries.filter(({ target }) => target.clientWidth).forEach(async ({ target }) => {
    const spec = plots.has(target) || (await inflate(target.dataset.spec));
    if (plots.has(target)) plots.get(target).plot.setSize(sizeOf(target));
    else if (target.clientWidth) create(target, spec);
  });
});

function drawCharts() {
  for (const [element, { plot }] of plots) {
    if (element.isConnected) continue;
    resized.unobserve(element);
    plots.delete(element);
    plot.destroy();
  }
  document.querySelectorAll(".plot").forEach((element) => resized.observe(element));
}

document.addEventListener("DOMContentLoaded", drawCharts);
document.addEventListener("zonechange", () => plots.forEach(({ plot }) => plot.redraw(false, true)));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () =>
  plots.forEach(({ plot }) => plot.redraw()));
