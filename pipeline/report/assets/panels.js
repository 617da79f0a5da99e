// What each chart and table shows, given the study's `data` and the reader's choices in `state`.

let data, traces, runsOfCell;
const state = {};

const problem = () => data.problems[state.problem];
const results = () => data.results[state.measure];
const lookOf = (cell) => data.methods[data.cells.method[cell]];
const named = (method) => [swatch(data.methods[method]), data.methods[method].name];
const isShown = (cell) => state.shown.has(data.cells.method[cell]) && data.cells.runs[cell] > 0;
const problemCells = () => indices(data.cells.n).filter((cell) => data.cells.problem[cell] === state.problem);
const settingCells = () => problemCells().filter((cell) => data.cells.setting[cell] === state.setting);
const caseCells = () => settingCells().filter((cell) => data.cells.n[cell] === state.n);
const caseName = () => [data.settings[state.setting], `n = ${state.n ?? "?"}`].filter(Boolean).join(", ");

function fitOf(method) {
  const { fits } = results();
  const row = indices(fits.method).find((i) => fits.problem[i] === state.problem && fits.setting[i] === state.setting && fits.method[i] === method);
  return row === undefined ? null : { exponent: fits.exponent[row], factor: fits.factor[row], text: fits.text[row] };
}

function curveChart(id, column, overlay) {
  const cells = caseCells().filter(isShown);
  const curve = (cell, name) => {
    const [clock, runs] = [CLOCKS[state.measure], runsOfCell[cell]];
    return { look: lookOf(cell), name: lookOf(cell).name, ...traces.curve(name, clock, runs, traces.middleEnd(clock, runs)) };
  };
  const target = (column === "error" && data.cells.tolerance[cells[0]]) || undefined;
  const series = cells.map((cell) => ({ ...curve(cell, column), end: results().median[cell] === null ? "hollow" : "filled" }));
  const faint = overlay ? cells.map((cell) => ({ ...curve(cell, overlay), low: undefined, high: undefined, line: "faint" })) : [];
  const values = (list) => list.flatMap((line) => line.y).filter(Number.isFinite);
  const log = column !== "objective" && !values([...series, ...faint]).some((value) => value < 0);
  // Neither a diverging run nor one that lands on the exact solution may flatten the rest.
  const ceiling = [...series.flatMap((line) => line.y.slice(0, 3).map((value) => 1e3 * value)), ...values(faint)].filter(Number.isFinite);
  const most = column === "error" ? ceiling.reduce((a, b) => Math.max(a, b), 1) : undefined;
  const seeds = Math.max(0, ...cells.map((cell) => data.cells.runs[cell]));
  const notes = [seeds > 1 && `Median and range of ${seeds} seeds.`, series.some((line) => line.end === "hollow") && "Hollow: not converged.",
    overlay && `Thin lines: ${spaced(overlay)}.`, data.traces.stride > 1 && `Thinned to one row in ${data.traces.stride}.`];
  const title = { tau: "Primal step τ", sigma: "Dual step σ" }[column] ?? capital(spaced(column));
  return chart({
    id, title: `${title}, ${caseName()}`, note: notes.filter(Boolean).join(" ") || "One run each.",
    x: { label: state.measure, log: state.log }, y: { label: spaced(column), log, most, least: target && target / 100, target },
    series: [...series, ...faint.map((line) => ({ ...line, name: `${line.name}: ${spaced(overlay)}` }))],
  });
}

function medianSeries(cells, x, look) {
  const { median, at_least, least, most } = results();
  return {
    look, x, line: false,
    y: cells.map((cell) => median[cell] ?? (at_least[cell] || null)),
    marks: cells.map((cell) => (median[cell] === null ? "hollow" : "filled")),
    low: cells.map((cell) => (median[cell] === null ? null : least[cell])),
    high: cells.map((cell) => most[cell] ?? Infinity),
  };
}

function scalingChart() {
  const sizes = distinct(settingCells().map((cell) => data.cells.n[cell])).filter((n) => n !== null);
  if (sizes.length < 2) return null;
  const [cells, series, key] = [settingCells().filter(isShown), [], []];
  for (const method of distinct(cells.map((cell) => data.cells.method[cell]))) {
    const own = cells.filter((cell) => data.cells.method[cell] === method);
    const [look, fit, x] = [data.methods[method], fitOf(method), own.map((cell) => data.cells.n[cell])];
    if (fit) series.push({ look, x, y: x.map((n) => fit.factor * n ** fit.exponent), name: `${look.name}, fitted`, quiet: true });
    if (fit) key.push([look, `p = ${fit.text}`]);
    series.push({ name: look.name, ...medianSeries(own, x, look) });
  }
  return chart({
    id: "scaling", title: "Cost against size", note: "Median and range; hollow: not converged, so more. Lines: fits of nᵖ.",
    x: { label: "n", log: true, ticks: sizes }, y: { label: state.measure, log: true }, series, key: key.length <= 10 ? key : undefined,
  });
}

function parameterCharts() {
  const here = new Set(caseCells());
  const { sweeps } = problem();
  return distinct(sweeps.map((sweep) => sweep.key)).map((label) => {
    const all = sweeps.filter((sweep) => sweep.key === label);
    // A parameter is often swept at some sizes only.
    const chosen = all.find((sweep) => sweep.cells.some((cell) => here.has(cell))) ?? all.at(-1);
    const drawn = all.filter((sweep) => sweep.case === chosen.case);
    const lines = drawn.some((sweep) => sweep.cells.some(isShown)) ? drawn.filter((sweep) => sweep.cells.some(isShown)) : drawn.slice(0, data.most_lines);
    const x = lines.flatMap((sweep) => sweep.x);
    const series = lines.map((sweep) => ({ name: sweep.name, ...medianSeries(sweep.cells, sweep.x, lookOf(sweep.cells[0])), line: true }));
    return chart({
      id: label, title: `Cost against ${label}, ${chosen.case}`, note: "Median and range; hollow: not converged, so more.",
      x: { label, ticks: distinct(x).sort((a, b) => a - b), log: Math.min(...x) > 0 && Math.max(...x) >= 20 * Math.min(...x) }, y: { label: state.measure, log: true },
      series, key: series.map((line) => [line.look, line.name]),
    });
  });
}

function profileChart(contest, shown, title, withKey) {
  const { method, profile, instances } = contest[state.measure];
  if (method.length < 2 || Math.max(...instances) < 2) return null;
  const rows = indices(method).filter((row) => shown.has(method[row]));
  const widest = 1.5 * Math.max(1, ...rows.map((row) => profile[row][0].at(-1)));
  const series = rows.map((row) => {
    const [look, [x, y]] = [data.methods[method[row]], profile[row]];
    return { look, name: look.name, x: [...x, widest], y: [...y, y.at(-1)], line: "step" };
  });
  return chart({
    id: "profile", title, note: `All sizes, seeds and settings: ${Math.max(...instances)} instances. Higher is better.`,
    x: { label: `${state.measure} as a multiple of the best`, log: true }, y: { label: "share of instances solved", include: [0, 1] },
    series, key: withKey && series.map((line) => [line.look, line.name]) || undefined,
  });
}

function pictureFigure({ caption, panels }) {
  const panelFigure = ({ title, image, x, y, length, layers }) => {
    if (image) return html("figure", {}, html("img", { src: image, alt: title }), html("p", { class: "note" }, title));
    const series = layers.map((layer, depth) => {
      const ring = depth < layers.length - 1;
      const look = { colour: ring ? "#D55E00" : "#0072B2", dashes: [], marker: "o" };
      return { ...layer, look, hollow: ring, dots: (layer.x.length > 300 ? 1.4 : 2.2) * (ring ? 2.2 : 1) };
    });
    const note = layers.length > 1 ? `Rings: ${layers[0].name}. Dots: ${layers[1].name}.` : "";
    return chart({ id: "solution", title, note, x: { label: x, include: [0, length - 1] }, y: { label: y, include: [0] }, series });
  };
  return html("div", {}, html("div", { class: "picture" }, panels.map(panelFigure)), html("p", { class: "note" }, caption));
}

function rankingTable() {
  const ranking = data.overall[state.measure];
  const longest = Math.log(Math.max(2, ...ranking.slowdown));
  const bar = (row) => html("span", { class: "bar", style: `width:${2 + (200 * Math.log(ranking.slowdown[row])) / longest}px` });
  table("ranking", [
    { title: "Rank", show: (row) => number(ranking.rank[row]), by: (row) => ranking.rank[row] },
    { title: capital(data.noun), words: true, show: (row) => named(ranking.method[row]), by: (row) => data.methods[ranking.method[row]].name },
    { title: "Converged", show: (row) => `${ranking.converged[row]} of ${ranking.instances[row]}`, by: (row) => ranking.converged[row] / ranking.instances[row] },
    { title: "Best or tied on", show: (row) => number(ranking.wins[row]), by: (row) => ranking.wins[row] },
    { title: `Slowdown in ${state.measure}`, words: true, by: (row) => ranking.slowdown[row],
      show: (row) => [html("span", { class: "ratio" }, `${ranking.slowdown[row] < 10 ? ranking.slowdown[row].toFixed(2) : number(ranking.slowdown[row])}×`), bar(row)] },
    { title: "Largest error when converged", show: (row) => errorText(ranking.error[row]), by: (row) => ranking.error[row] },
  ], indices(ranking.method), { first: 10 });
}

function winnersTable(open) {
  const leaders = (index) => {
    const { method, rank, converged } = data.problems[index][state.measure];
    return method.length < 2 ? [] : method.filter((_, row) => rank[row] === 1 && converged[row] > 0);
  };
  const name = (index) => data.problems[index].name;
  const show = (index) => {
    const [first, ...tied] = leaders(index);
    return first === undefined ? "-" : [...named(first), tied.length > 0 && html("span", { class: "faint" }, ` and ${tied.length} tied`)];
  };
  table("winners", [
    { title: "Problem", words: true, by: name, show: (index) => html("button", { class: "link", click: () => open(index) }, name(index)) },
    { title: `First by ${state.measure}`, words: true, show, by: (index) => data.methods[leaders(index)[0]]?.name ?? null },
  ], indices(data.problems), { first: 20 });
}

function resultsTable() {
  const [{ cells }, result, rows] = [data, results(), caseCells()];
  const compared = rows.some((cell) => !cells.baseline[cell] && result.pairs[cell] > 0);
  const several = rows.some((cell) => cells.runs[cell] > 1);
  const fit = (cell) => fitOf(cells.method[cell]);
  const rival = (show) => (cell) => (cells.baseline[cell] || !result.pairs[cell] ? "" : show(cell));
  const range = (cell) =>
    result.least[cell] === null || result.least[cell] === result.most[cell] ? "" : `${number(result.least[cell])} ${result.most[cell] === null ? "or more" : `to ${number(result.most[cell])}`}`;
  const target = cells.target[rows[0]].replace("<=", "≤");
  byId("results-title").textContent = `Results for ${caseName()}${target && `, until ${target}`}`;
  const over = (value, spread) => [html("div", {}, value), html("div", { class: "spread" }, spread)];
  const speedup = (cell) => (cells.baseline[cell] ? "baseline" : over(result.speedup_text[cell], result.interval[cell]));
  const exponent = (cell) => over(...(fit(cell)?.text.replace(")", "").split(" (") ?? ["-"]));
  const merit = (cell) => result.median[cell] ?? (cells.runs[cell] ? 1e299 : 1e300);
  table("results", [
    { title: capital(data.noun), words: true, show: (cell) => named(cells.method[cell]), by: (cell) => lookOf(cell).name },
    { title: "Runs", words: true, by: (cell) => cells.converged[cell], show: (cell) => cells.statuses[cell].split(", ").map((part) => html("div", {}, part)) },
    { title: capital(state.measure), show: (cell) => over(html("b", {}, result.median_text[cell]), range(cell)), by: (cell) => result.median[cell] },
    compared && { title: "Speed-up", show: speedup, by: (cell) => result.speedup[cell] },
    compared && several && { title: "Better on", show: rival((cell) => `${result.wins[cell]} of ${result.pairs[cell]}`), by: (cell) => result.wins[cell] },
    { title: "Final error", show: (cell) => cells.error_text[cell], by: (cell) => cells.error[cell] },
    rows.some(fit) && { title: "Exponent", show: exponent, by: (cell) => fit(cell)?.exponent ?? null },
    { title: "Rate", words: true, show: (cell) => [cells.rate[cell][0], html("sup", {}, cells.rate[cell][1])], by: (cell) => cells.rate[cell].join("") },
  ], rows.length > 12 ? rows.sort((a, b) => merit(a) - merit(b)) : rows);
}

function runTable() {
  const { runs, cells } = data;
  const setting = (run) => data.settings[cells.setting[runs.cell[run]]];
  const size = (run) => cells.n[runs.cell[run]];
  const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const text = (run) => [lookOf(runs.cell[run]).name, setting(run), `n=${size(run)}`, `seed=${runs.seed[run]}`, runs.status[run]].join(" ").toLowerCase();
  const all = indices(runs.cell).filter((run) => cells.problem[runs.cell[run]] === state.problem);
  const numeric = (title, name, show = number) => ({ title, show: (run) => show(runs[name][run]), by: (run) => runs[name][run] });
  const config = (run) =>
    Object.entries(data.config).map(([key, { codes, texts }]) => [key, texts[codes[run] ?? 0]]).filter(([, value]) => value).map((pair) => pair.join("="));
  byId("runs-title").textContent = `Runs of ${problem().name}`;
  table("run-table", [
    { title: capital(data.noun), words: true, show: (run) => lookOf(runs.cell[run]).name },
    all.some(setting) && { title: "Setting", words: true, show: setting },
    { title: "n", show: (run) => `${size(run) ?? "-"}`, by: size },
    numeric("Seed", "seed", String),
    { title: "Status", words: true, show: (run) => html("span", { class: `status ${runs.status[run]}` }, runs.status[run]), by: (run) => runs.status[run] },
    numeric("Iterations", "iterations"), numeric("Matvecs", "matvecs"), numeric("Seconds", "seconds"),
    numeric("Objective", "final_objective", (value) => number(value, 9)), numeric("Final error", "final_error", errorText),
  ], all.filter((run) => words.every((word) => text(run).includes(word) || runs.run[run].startsWith(word) && word.length > 5)), {
    detail: (run) => [html("p", { class: "message" }, runs.message[run]), html("pre", {}, `run ${runs.run[run]}\n${config(run).join("  ")}`)],
  });
}
