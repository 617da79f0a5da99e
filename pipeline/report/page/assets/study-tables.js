// What each table shows.

/** Return a function that reads one position of a list, since the data's tables are stored by column. */
const at = (list) => (row) => list[row];

function rankingTable() {
  const { method, rank, converged, instances, wins, slowdown, error } = data.overall[state.measure];
  const longest = Math.log(Math.max(2, ...slowdown));
  const bar = (value) => [
    html("span", { class: "ratio" }, `${value < 10 ? value.toFixed(2) : number(value)}×`),
    html("span", { class: "bar", style: `width:${2 + (200 * Math.log(value)) / longest}px` }),
  ];
  const name = (row) => data.methods[method[row]].name;
  const share = (row) => converged[row] / instances[row];
  const showSlowdown = (row) => (slowdown[row] === null ? "-" : bar(slowdown[row]));
  const columns = [
    numberColumn("Rank", at(rank)),
    wordColumn(capital(data.noun), name, (row) => named(method[row])),
    numberColumn("Solved", share, (row) => `${converged[row]} of ${instances[row]}`),
    numberColumn("Best or tied on", at(wins)),
    wordColumn(`Slowdown in ${state.measure}`, at(slowdown), showSlowdown),
    numberColumn("Largest error when converged", at(error), (row) => errorText(error[row])),
  ];
  table("ranking", columns, indices(method), { first: 10 });
}

function winnersTable(open) {
  const leaders = (index) => data.problems[index][state.measure].leaders;
  const name = (index) => data.problems[index].name;
  const showLeaders = (index) => {
    const [first, ...tied] = leaders(index);
    if (first === undefined) return "-";
    return [...named(first), tied.length > 0 && html("span", { class: "faint" }, ` and ${tied.length} tied`)];
  };
  const columns = [
    wordColumn("Problem", name, (index) => link(name(index), () => open(index))),
    wordColumn(`First by ${state.measure}`, (index) => data.methods[leaders(index)[0]]?.name ?? null, showLeaders),
  ];
  table("winners", columns, indices(data.problems), { first: 20 });
}

function resultsTable() {
  const [{ cells }, result, rows] = [data, results(), caseCells()];
  const isPaired = (cell) => !cells.baseline[cell] && result.pairs[cell] > 0;
  const [compared, several] = [rows.some(isPaired), rows.some((cell) => cells.runs[cell] > 1)];
  const target = cells.target[rows[0]].replace("<=", "≤");
  byId("results-title").textContent = `Results for ${caseName()}${target && `, until ${target}`}`;

  const stacked = (value, spread) => [html("div", {}, value), html("div", { class: "spread" }, spread)];
  const range = (least, most) =>
    least === null || least === most ? "" : `${number(least)} ${most === null ? "or more" : `to ${number(most)}`}`;
  const name = (cell) => styleOf(cell).name;
  const statuses = (cell) => cells.statuses[cell].split(", ").map((part) => html("div", {}, part));
  const cost = (cell) => stacked(html("b", {}, result.median_text[cell]), range(result.least[cell], result.most[cell]));
  const speedup = (cell) =>
    cells.baseline[cell] ? "baseline" : stacked(result.speedup_text[cell], result.interval[cell]);
  const wins = (cell) => (isPaired(cell) ? `${result.wins[cell]} of ${result.pairs[cell]}` : "");
  const fit = (cell) => fitOf(cells.method[cell]);
  const exponent = (cell) => stacked(...(fit(cell)?.text.replace(")", "").split(" (") ?? ["-"]));
  const rate = (cell) => [cells.rate[cell][0], html("sup", {}, cells.rate[cell][1])];
  const columns = [
    wordColumn(capital(data.noun), name, (cell) => named(cells.method[cell])),
    wordColumn("Runs", at(cells.converged), statuses),
    numberColumn(capital(state.measure), at(result.median), cost),
    compared && numberColumn("Speed-up", at(result.speedup), speedup),
    compared && several && numberColumn("Better on", at(result.wins), wins),
    numberColumn(`Final ${spaced(data.final_name)}`, at(cells.error), at(cells.error_text)),
    rows.some(fit) && numberColumn("Exponent", (cell) => fit(cell)?.exponent ?? null, exponent),
    wordColumn("Rate", (cell) => cells.rate[cell].join(""), rate),
  ];
  // A long table starts with the cheapest methods, and ends with the unsolved and then the skipped ones.
  const order = (cell) => result.median[cell] ?? (cells.runs[cell] ? 1e299 : 1e300);
  table("results", columns, rows.length > 12 ? rows.sort((a, b) => order(a) - order(b)) : rows);
}

function runTable() {
  const { runs, cells } = data;
  const name = (run) => styleOf(runs.cell[run]).name;
  const setting = (run) => data.settings[cells.setting[runs.cell[run]]];
  const size = (run) => cells.n[runs.cell[run]];
  const status = (run) => html("span", { class: `status ${runs.status[run]}` }, runs.status[run]);
  const all = indices(runs.cell).filter((run) => cells.problem[runs.cell[run]] === state.problem);
  const columns = [
    wordColumn(capital(data.noun), name),
    all.some(setting) && wordColumn("Setting", setting),
    numberColumn("n", size, (run) => `${size(run) ?? "-"}`),
    numberColumn("Seed", at(runs.seed), (run) => `${runs.seed[run]}`),
    wordColumn("Status", at(runs.status), status),
    ...Object.keys(data.clocks).map((measure) => numberColumn(capital(measure), at(runs[measure]))),
    numberColumn("Objective", at(runs.final_objective), (run) => number(runs.final_objective[run], 9)),
    numberColumn("Final error", at(runs.final_error), (run) => errorText(runs.final_error[run])),
  ];
  const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const text = (run) =>
    [name(run), setting(run), `n=${size(run)}`, `seed=${runs.seed[run]}`, runs.status[run]].join(" ").toLowerCase();
  const matches = (run) =>
    words.every((word) => text(run).includes(word) || (runs.run[run].startsWith(word) && word.length > 5));
  const config = (run) =>
    Object.entries(data.config)
      .map(([key, { codes, texts }]) => [key, texts[codes[run] ?? 0]])
      .filter(([, value]) => value)
      .map((pair) => pair.join("="));
  const detail = (run) => [
    html("p", { class: "message" }, runs.message[run]),
    html("pre", {}, `run ${runs.run[run]}\n${config(run).join("  ")}`),
  ];
  byId("runs-title").textContent = `Runs of ${problem().name}`;
  table("run-table", columns, all.filter(matches), { detail });
}
