// Draws a chart as SVG. Each of its series has a name, x, y and a style, and may have:
//   low, high: a band, or whiskers if the series has `marks`
//   marks: "filled" or "hollow" for each point; end: the same for the last point alone
//   line: false, "step" or "faint"; dots: a radius, for a cloud of points
//   quiet: true if it is in no legend

const [WIDTH, HEIGHT] = [560, 340];
const FRAME = { left: 62, right: WIDTH - 14, top: 10, bottom: HEIGHT - 44 };
const FONT = { "font-size": 12, "font-family": "sans-serif" };
const MARKERS = {
  o: "M-4,0a4,4 0 1,0 8,0a4,4 0 1,0 -8,0",
  s: "M-3.5,-3.5h7v7h-7z",
  D: "M0,-5L5,0L0,5L-5,0z",
  "^": "M0,-5L4.5,3.5H-4.5z",
  v: "M0,5L4.5,-3.5H-4.5z",
  "<": "M-5,0L3.5,4.5V-4.5z",
  ">": "M5,0L-3.5,4.5V-4.5z",
};
let chartCount = 0;

const stroke = (style) => ({
  fill: "none",
  stroke: style.colour,
  "stroke-width": style.stressed ? 3.2 : 2,
  "stroke-linejoin": "round",
  "stroke-dasharray": style.dashes.map((length) => 2 * length).join(" ") || undefined,
});

const marker = (style, x, y, mark) =>
  svg("path", {
    d: MARKERS[style.marker],
    transform: `translate(${x},${y})`,
    stroke: style.colour,
    "stroke-width": 1.5,
    fill: mark === "hollow" ? "#fff" : style.colour,
  });

function swatch(style) {
  const line = svg("path", { d: "M0,6H36", ...stroke(style) });
  return svg("svg", { class: "swatch", width: 44, height: 12, "aria-hidden": true }, line, marker(style, 38, 6));
}

function path(xs, ys, step) {
  const known = (i) => !Number.isNaN(xs[i] + ys[i]);
  return ys
    .map((y, i) => {
      if (!known(i)) return "";
      if (!known(i - 1)) return `M${xs[i]},${y}`;
      return step ? `H${xs[i]}V${y}` : `L${xs[i]},${y}`;
    })
    .join("");
}

function drawSeries(series, X, Y) {
  const { style } = series;
  const [xs, ys] = [series.x.map(X.place), series.y.map(Y.place)];
  const [lows, highs] = [series.low?.map(Y.place), series.high?.map(Y.place)];
  const known = indices(ys).filter((i) => !Number.isNaN(xs[i] + ys[i]));
  const parts = [];
  if (series.dots) {
    const paint = series.hollow ? { fill: "none", stroke: style.colour } : { fill: style.colour };
    parts.push(known.map((i) => svg("circle", { cx: xs[i], cy: ys[i], r: series.dots, ...paint })));
  } else if (series.line !== false) {
    const paint = series.line === "faint" ? { fill: "none", stroke: style.colour, opacity: 0.7 } : stroke(style);
    parts.push(svg("path", { d: path(xs, ys, series.line === "step"), ...paint }));
  }
  const spans = lows ? indices(lows).filter((i) => !Number.isNaN(xs[i] + lows[i] + highs[i])) : [];
  if (series.marks) {
    parts.push(svg("path", { d: spans.map((i) => `M${xs[i]},${lows[i]}V${highs[i]}`).join(""), stroke: style.colour }));
    parts.push(known.map((i) => marker(style, xs[i], ys[i], series.marks[i])));
  } else if (spans.length) {
    const outline = [...spans.map((i) => [xs[i], lows[i]]), ...spans.reverse().map((i) => [xs[i], highs[i]])];
    parts.unshift(svg("polygon", { points: outline.join(" "), fill: style.colour, opacity: 0.12 }));
  }
  if (series.end && known.length) {
    const last = known.at(-1);
    parts.push(marker(style, xs[last], Math.min(Math.max(ys[last], FRAME.top + 5), FRAME.bottom - 5), series.end));
  }
  const points = known.map((i) => ({ x: xs[i], y: ys[i], i, series }));
  return { node: svg("g", { "data-series": series.name }, parts.flat()), points };
}

function drawAxes(spec, X, Y) {
  const { left, right, top, bottom } = FRAME;
  const text = (x, y, anchor, content, more) =>
    svg("text", { x, y, "text-anchor": anchor, fill: "#3c4654", ...more }, content);
  const grid = [
    ...X.ticks.map((t) => `M${X.place(t)},${top}V${bottom}`),
    ...Y.ticks.map((t) => `M${left},${Y.place(t)}H${right}`),
  ];
  return [
    svg("path", { d: grid.join(""), stroke: "#e9ecef" }),
    svg("path", { d: `M${left},${top}V${bottom}H${right}`, stroke: "#7b8693", fill: "none" }),
    spec.y.target && svg("path", { d: `M${left},${Y.place(spec.y.target)}H${right}`, stroke: "#8d97a3" }),
    spec.y.target &&
      text(left + 5, Y.place(spec.y.target) - 4, "start", "tolerance", { fill: "#6b7684", "font-size": 11 }),
    ...X.ticks.map((tick) => text(X.place(tick), bottom + 18, "middle", tickText(tick, X.ticks))),
    ...Y.ticks.map((tick) => text(left - 6, Y.place(tick) + 4, "end", tickText(tick, Y.ticks))),
    text((left + right) / 2, HEIGHT - 6, "middle", spec.x.label),
    text(-(top + bottom) / 2, 11, "middle", spec.y.label, { transform: "rotate(-90)" }),
  ];
}

function followPointer(node, spec, points) {
  const tooltip = byId("tooltip");
  node.addEventListener("pointerleave", () => (tooltip.hidden = true));
  node.addEventListener("pointermove", (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(node.getScreenCTM().inverse());
    const away = (point) => (point ? Math.hypot(point.x - at.x, point.y - at.y) : Infinity);
    const nearest = points.reduce((best, point) => (away(point) < away(best) ? point : best), null);
    tooltip.hidden = away(nearest) > 30;
    if (tooltip.hidden) return;
    const { series, i } = nearest;
    const bound = series.marks?.[i] === "hollow" ? "more than " : "";
    const [x, y] = [`${spec.x.label}: ${number(series.x[i])}`, `${spec.y.label}: ${bound}${number(series.y[i])}`];
    tooltip.textContent = [series.name, x, y].filter(Boolean).join("\n");
    tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20)}px`;
    tooltip.style.top = `${event.clientY + 14}px`;
  });
}

/** Saves the chart as it is shown, with the legend that the page keeps elsewhere. */
function saveChart(node, spec) {
  const named = [...new Map(spec.series.filter((series) => !series.quiet).map((series) => [series.name, series]))];
  const copy = node.cloneNode(true);
  copy.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT + 18 * named.length + 10}`);
  named.forEach(([name, { style }], row) => {
    const entry = [...swatch(style).children, svg("text", { x: 52, y: 10 }, name)];
    copy.append(svg("g", { transform: `translate(${FRAME.left},${HEIGHT + 6 + 18 * row})` }, entry));
  });
  const href = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(copy))}`;
  html("a", { href, download: `${spec.id}.svg` }).click();
}

function chart(spec) {
  const xs = spec.series.flatMap((series) => series.x);
  const X = scale(spec.x, xs, FRAME.left, FRAME.right);
  const heights = spec.series.flatMap((series) => [...series.y, ...(series.low ?? []), ...(series.high ?? [])]);
  const Y = scale(spec.y, heights, FRAME.bottom, FRAME.top);
  const drawn = spec.series.map((series) => drawSeries(series, X, Y));
  const [groups, points] = [drawn.map((item) => item.node), drawn.flatMap((item) => item.points)];
  const clip = `clip${chartCount++}`;
  const frame = { x: FRAME.left, y: FRAME.top, width: FRAME.right - FRAME.left, height: FRAME.bottom - FRAME.top };
  const centre = { x: WIDTH / 2, y: HEIGHT / 2, "text-anchor": "middle" };
  const node = svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": spec.title, ...FONT },
    svg("clipPath", { id: clip }, svg("rect", frame)),
    points.length ? drawAxes(spec, X, Y) : svg("text", centre, "Nothing to show for this choice."),
    svg("g", { "clip-path": `url(#${clip})` }, groups),
  );
  followPointer(node, spec, points);
  const save = link("Save SVG", () => saveChart(node, spec));
  const caption = html("figcaption", {}, html("span", {}, spec.title), save);
  const key = spec.key?.map(([style, text]) => html("span", {}, swatch(style), text));
  const legend = key && html("div", { class: "key" }, key);
  return html("figure", { "data-chart": spec.id }, caption, note(spec.note), node, legend);
}
