// The controls, and drawing the page again when one of them changes.

function change(choices) {
  Object.assign(state, choices);
  keepingFocus(draw);
}

/** Return the methods of these cells that are shown at first: those that come first in the problem's `preferred`. */
function best(cells) {
  const selected = cells.filter((cell) => data.cells.selected[cell] && data.cells.runs[cell] > 0);
  const present = new Set(selected.map((cell) => data.cells.contender[cell]));
  const chosen = problem().preferred.filter((contender) => present.has(contender)).slice(0, data.most_lines);
  return methodsOf(selected.filter((cell) => chosen.includes(data.cells.contender[cell])));
}

const methodsOf = (cells) =>
  distinct(cells.filter((cell) => data.cells.runs[cell] > 0).map((cell) => data.cells.method[cell])).sort(
    (a, b) => a - b,
  );

function problemChoices(index) {
  const { main } = data.problems[index];
  return { problem: index, setting: data.cells.setting[main], n: data.cells.n[main] };
}

function drawOverall() {
  const measures = Object.keys(data.clocks).map((measure) => [measure, measure]);
  byId("measure").replaceChildren(choice("Cost in", measures, state.measure, (measure) => change({ measure })));
  byId("overall").hidden = data.overall[state.measure].method.length < 2;
  rankingTable();
  for (const node of document.querySelectorAll("[data-measure]")) node.hidden = node.dataset.measure !== state.measure;
  const ranking = data.overall[state.measure];
  const title = `Performance profile${data.problems.length > 1 ? " over all problems" : ""}`;
  const whole = { title, relative: true, profile: ranking.profile };
  const featured = new Set(data.overall.preferred.slice(0, data.most_lines));
  const charts = [whole, ...data.profiles[state.measure]].map((each) => profileChart(ranking, each, featured, true));
  byId("profiles").replaceChildren(...charts.filter(Boolean));
  if (data.problems.length < 2) return;
  winnersTable((index) => {
    change(problemChoices(index));
    byId("problem").scrollIntoView();
  });
  const names = data.problems.map(({ name }, index) => [index, name]);
  byId("tabs").replaceChildren(choice("Problem", names, state.problem, (index) => change(problemChoices(index)), 30));
}

function drawCaseControls() {
  const settings = distinct(problemCells().map((cell) => data.cells.setting[cell]));
  const settingOptions = settings.map((setting) => [setting, data.settings[setting] || "default"]);
  const sizes = distinct(settingCells().map((cell) => data.cells.n[cell]));
  if (!sizes.includes(state.n)) state.n = sizes.at(-1);
  const sizeOptions = sizes.map((n) => [n, `${n ?? "unknown"}`]);
  byId("case").replaceChildren(
    settings.length > 1 ? control("Setting", settingOptions, state.setting, (setting) => change({ setting }), 6) : "",
    control("Size n", sizeOptions, state.n, (n) => change({ n }), 14),
  );
}

function drawLegend() {
  const methods = methodsOf(settingCells());
  const usual = best(settingCells());
  // The reader's choice of methods lasts until the problem or its list of methods changes.
  const offered = `${state.problem}: ${methods}`;
  if (offered !== state.offered) Object.assign(state, { offered, shown: new Set(usual) });
  const toggle = (method) =>
    change({ shown: new Set(state.shown.delete(method) ? state.shown : [...state.shown, method]) });
  const chip = (method) =>
    html(
      "button",
      { "aria-pressed": state.shown.has(method), "data-focus": `method${method}`, click: () => toggle(method) },
      named(method),
    );
  const shortcut = (text, choices) => link(text, () => change(choices), { "data-focus": text });
  const many = usual.length < methods.length;
  const listed =
    many && !state.listAll ? methods.filter((method) => state.shown.has(method) || usual.includes(method)) : methods;
  const characters = listed.reduce((sum, method) => sum + data.methods[method].name.length + 8, 0);
  byId("choices").classList.toggle("sticky", characters <= 130);
  const shortcuts = [
    shortcut(state.listAll ? "Fold the list" : `Choose among all ${methods.length}`, { listAll: !state.listAll }),
    shortcut("Best", { shown: new Set(usual) }),
    shortcut("All", { shown: new Set(methods) }),
    shortcut("None", { shown: new Set(), listAll: true }),
  ];
  const hint = methods.length > 1 ? html("span", { class: "note" }, "Click one to hide it.") : "";
  byId("legend").replaceChildren(...listed.map(chip), ...(many ? shortcuts : [hint]));
}

function drawCharts() {
  const columns = traces.columnsOf(caseCells().flatMap((cell) => runsOfCell[cell]));
  const column = columns.includes(state.column) ? state.column : columns.includes(data.curve) ? data.curve : "error";
  const overlay = columns.includes(state.overlay) ? state.overlay : "";
  const options = columns.map((name) => [name, spaced(name)]);
  const scales = [true, false].map((log) => [log, log ? "log" : "linear"]);
  const controls = [
    control("Curve", options, column, (name) => change({ column: name }), 0),
    control("Together with", [["", "nothing"], ...options], overlay, (name) => change({ overlay: name }), 0),
    control("Horizontal axis", scales, state.log, (log) => change({ log })),
  ];
  byId("curve-controls").replaceChildren(...(columns.length ? controls : []));
  const ranking = problem()[state.measure];
  const profiles = { title: "Performance profile", relative: true, profile: ranking.profile };
  const profile = profileChart(ranking, profiles, shownContenders());
  const costs = [scalingChart(), ...parameterCharts(), profile].filter(Boolean);
  const steps = ["tau", "sigma"].filter((name) => columns.includes(name)).map((name) => curveChart(name, name));
  // The two step sizes belong side by side, so an odd chart out goes after them.
  const last = costs.length % 2 ? [] : costs.splice(-1);
  byId("charts").replaceChildren(curveChart("convergence", column, overlay), ...costs, ...steps, ...last);
}

function draw() {
  drawOverall();
  for (const node of document.querySelectorAll("[data-problem]"))
    node.hidden = Number(node.dataset.problem) !== state.problem;
  drawCaseControls();
  drawLegend();
  drawCharts();
  resultsTable();
  const pictures = problem().pictures.map(pictureFigure);
  const section = [html("h3", {}, "Solutions"), html("div", { class: "grid" }, pictures)];
  byId("pictures").replaceChildren(...(pictures.length ? section : []));
  runTable();
}

async function start() {
  data = JSON.parse(new TextDecoder().decode(await unpack("data")));
  traces = new Traces(data.traces, await unpack("traces"), data.runs.status);
  if (data.focus !== null) data.methods[data.focus].stressed = true;
  runsOfCell = data.cells.n.map(() => []);
  data.runs.cell.forEach((cell, run) => data.runs.distinct[run] && runsOfCell[cell].push(run));
  byId("filter").addEventListener("input", runTable);
  change({ measure: data.measure, column: data.curve, overlay: "", log: true, ...problemChoices(0) });
  document.body.dataset.ready = "";
}

start();
