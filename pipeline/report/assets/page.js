// The controls, and drawing the page again when one of them changes.

function change(choices) {
  Object.assign(state, choices);
  keepingFocus(draw);
}

function problemChoices(index) {
  const { main, shown } = data.problems[index];
  return { problem: index, setting: data.cells.setting[main], n: data.cells.n[main], shown: new Set(shown) };
}

function drawOverall() {
  const measures = Object.keys(CLOCKS).map((measure) => [measure, measure]);
  byId("measure").replaceChildren(choice("Cost in", measures, state.measure, (measure) => change({ measure })));
  byId("overall").hidden = data.overall[state.measure].method.length < 2;
  rankingTable();
  if (data.problems.length < 2) return;
  const profile = profileChart(data.overall, new Set(data.overall.shown), "Performance profile over all problems", true);
  byId("overall-profile").replaceChildren(profile ?? "");
  winnersTable((index) => {
    change(problemChoices(index));
    byId("problem").scrollIntoView();
  });
  const names = data.problems.map(({ name }, index) => [index, name]);
  byId("tabs").replaceChildren(choice("Problem", names, state.problem, (index) => change(problemChoices(index)), 30));
}

function drawCaseControls() {
  const settings = distinct(problemCells().map((cell) => data.cells.setting[cell])).map((s) => [s, data.settings[s] || "default"]);
  const sizes = distinct(settingCells().map((cell) => data.cells.n[cell]));
  if (!sizes.includes(state.n)) state.n = sizes.at(-1);
  byId("case").replaceChildren(
    settings.length > 1 ? control("Setting", settings, state.setting, (setting) => change({ setting }), 6) : "",
    control("Size n", sizes.map((n) => [n, `${n ?? "unknown"}`]), state.n, (n) => change({ n }), 14),
  );
}

function drawLegend() {
  const methods = distinct(settingCells().filter((cell) => data.cells.runs[cell] > 0).map((cell) => data.cells.method[cell])).sort((a, b) => a - b);
  const toggle = (method) => change({ shown: new Set(state.shown.delete(method) ? state.shown : [...state.shown, method]) });
  const chip = (method) =>
    html("button", { "aria-pressed": state.shown.has(method), "data-focus": `method${method}`, click: () => toggle(method) }, named(method));
  const link = (text, choices) => html("button", { class: "link", "data-focus": text, click: () => change(choices) }, text);
  const many = methods.some((method) => !problem().shown.includes(method));
  const listed = many && !state.listAll ? methods.filter((method) => state.shown.has(method) || problem().shown.includes(method)) : methods;
  byId("choices").classList.toggle("sticky", listed.length <= 10);
  byId("legend").replaceChildren(
    ...listed.map(chip),
    ...(many ? [
      link(state.listAll ? "Fold the list" : `Choose among all ${methods.length}`, { listAll: !state.listAll }),
      link("Best", { shown: new Set(problem().shown) }), link("All", { shown: new Set(methods) }), link("None", { shown: new Set(), listAll: true }),
    ] : [methods.length > 1 ? html("span", { class: "note" }, "Click one to hide it.") : ""]),
  );
}

function drawCharts() {
  const columns = traces.columnsOf(caseCells().flatMap((cell) => runsOfCell[cell]));
  const column = columns.includes(state.column) ? state.column : "error";
  const overlay = columns.includes(state.overlay) ? state.overlay : "";
  const options = columns.map((name) => [name, spaced(name)]);
  byId("curve-controls").replaceChildren(...(columns.length ? [
    control("Curve", options, column, (name) => change({ column: name }), 0),
    control("Together with", [["", "nothing"], ...options], overlay, (name) => change({ overlay: name }), 0),
    control("Horizontal axis", [[true, "log"], [false, "linear"]], state.log, (log) => change({ log })),
  ] : []));
  const costs = [scalingChart(), ...parameterCharts(), profileChart(problem(), state.shown, "Performance profile")].filter(Boolean);
  const steps = ["tau", "sigma"].filter((name) => columns.includes(name)).map((name) => curveChart(name, name));
  // The two step sizes belong side by side, so an odd chart out goes after them.
  const last = costs.length % 2 ? [] : costs.splice(-1);
  byId("charts").replaceChildren(curveChart("convergence", column, overlay), ...costs, ...steps, ...last);
}

function draw() {
  drawOverall();
  for (const node of document.querySelectorAll("[data-problem]")) node.hidden = Number(node.dataset.problem) !== state.problem;
  drawCaseControls();
  drawLegend();
  drawCharts();
  resultsTable();
  const { pictures } = problem();
  byId("pictures").replaceChildren(...(pictures.length ? [html("h3", {}, "Solutions"), html("div", { class: "grid" }, pictures.map(pictureFigure))] : []));
  runTable();
}

async function start() {
  data = JSON.parse(new TextDecoder().decode(await unpack("data")));
  traces = new Traces(data.traces, await unpack("traces"), data.runs.status);
  runsOfCell = data.cells.n.map(() => []);
  data.runs.cell.forEach((cell, run) => data.runs.status[run] === "skipped" || runsOfCell[cell].push(run));
  byId("filter").addEventListener("input", runTable);
  change({ measure: data.measure, column: "error", overlay: "", log: true, ...problemChoices(0) });
  document.body.dataset.ready = "";
}

start();
