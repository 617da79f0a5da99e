// What each table shows.

function rankingTable() {
  const ranking = data.overall[state.measure];
  const longest = Math.log(Math.max(2, ...ranking.slowdown));
  const bar = (row) =>
    html("span", { class: "bar", style: `width:${2 + (200 * Math.log(ranking.slowdown[row])) / longest}px` });
  const ratio = (value) => html("span", { class: "ratio" }, `${value < 10 ? value.toFixed(2) : number(value)}×`);
  table(
    "ranking",
    [
      { title: "Rank", show: (row) => number(ranking.rank[row]), by: (row) => ranking.rank[row] },
      {
        title: capital(data.noun),
        words: true,
        show: (row) => named(ranking.method[row]),
        by: (row) => data.methods[ranking.method[row]].name,
      },
      {
        title: "Solved",
        show: (row) => `${ranking.converged[row]} of ${ranking.instances[row]}`,
        by: (row) => ranking.converged[row] / ranking.instances[row],
      },
      { title: "Best or tied on", show: (row) => number(ranking.wins[row]), by: (row) => ranking.wins[row] },
      {
        title: `Slowdown in ${state.measure}`,
        words: true,
        by: (row) => ranking.slowdown[row],
        show: (row) => (ranking.slowdown[row] === null ? "-" : [ratio(ranking.slowdown[row]), bar(row)]),
      },
      {
        title: "Largest error when converged",
        show: (row) => errorText(ranking.error[row]),
        by: (row) => ranking.error[row],
      },
    ],
    indices(ranking.method),
    { first: 10 },
  );
}

function winnersTable(open) {
  const leaders = (index) => {
    const { method, rank, converged } = data.problems[index][state.measure];
    return method.length < 2 ? [] : method.filter((_, row) => rank[row] === 1 && converged[row] > 0);
  };
  const name = (index) => data.problems[index].name;
  const show = (index) => {
    const [first, ...tied] = leaders(index);
    return first === undefined
      ? "-"
      : [...named(first), tied.length > 0 && html("span", { class: "faint" }, ` and ${tied.length} tied`)];
  };
  table(
    "winners",
    [
      {
        title: "Problem",
        words: true,
        by: name,
        show: (index) => html("button", { class: "link", click: () => open(index) }, name(index)),
      },
      {
        title: `First by ${state.measure}`,
        words: true,
        show,
        by: (index) => data.methods[leaders(index)[0]]?.name ?? null,
      },
    ],
    indices(data.problems),
    { first: 20 },
  );
}

function resultsTable() {
  const [{ cells }, result, rows] = [data, results(), caseCells()];
  const compared = rows.some((cell) => !cells.baseline[cell] && result.pairs[cell] > 0);
  const several = rows.some((cell) => cells.runs[cell] > 1);
  const fit = (cell) => fitOf(cells.method[cell]);
  const rival = (show) => (cell) => (cells.baseline[cell] || !result.pairs[cell] ? "" : show(cell));
  const range = (cell) =>
    result.least[cell] === null || result.least[cell] === result.most[cell]
      ? ""
      : `${number(result.least[cell])} ${result.most[cell] === null ? "or more" : `to ${number(result.most[cell])}`}`;
  const target = cells.target[rows[0]].replace("<=", "≤");
  byId("results-title").textContent = `Results for ${caseName()}${target && `, until ${target}`}`;
  const over = (value, spread) => [html("div", {}, value), html("div", { class: "spread" }, spread)];
  const speedup = (cell) =>
    cells.baseline[cell] ? "baseline" : over(result.speedup_text[cell], result.interval[cell]);
  const exponent = (cell) => over(...(fit(cell)?.text.replace(")", "").split(" (") ?? ["-"]));
  const merit = (cell) => result.median[cell] ?? (cells.runs[cell] ? 1e299 : 1e300);
  table(
    "results",
    [
      {
        title: capital(data.noun),
        words: true,
        show: (cell) => named(cells.method[cell]),
        by: (cell) => lookOf(cell).name,
      },
      {
        title: "Runs",
        words: true,
        by: (cell) => cells.converged[cell],
        show: (cell) => cells.statuses[cell].split(", ").map((part) => html("div", {}, part)),
      },
      {
        title: capital(state.measure),
        show: (cell) => over(html("b", {}, result.median_text[cell]), range(cell)),
        by: (cell) => result.median[cell],
      },
      compared && { title: "Speed-up", show: speedup, by: (cell) => result.speedup[cell] },
      compared &&
        several && {
          title: "Better on",
          show: rival((cell) => `${result.wins[cell]} of ${result.pairs[cell]}`),
          by: (cell) => result.wins[cell],
        },
      { title: "Final error", show: (cell) => cells.error_text[cell], by: (cell) => cells.error[cell] },
      rows.some(fit) && { title: "Exponent", show: exponent, by: (cell) => fit(cell)?.exponent ?? null },
      {
        title: "Rate",
        words: true,
        show: (cell) => [cells.rate[cell][0], html("sup", {}, cells.rate[cell][1])],
        by: (cell) => cells.rate[cell].join(""),
      },
    ],
    rows.length > 12 ? rows.sort((a, b) => merit(a) - merit(b)) : rows,
  );
}

function runTable() {
  const { runs, cells } = data;
  const setting = (run) => data.settings[cells.setting[runs.cell[run]]];
  const size = (run) => cells.n[runs.cell[run]];
  const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const text = (run) =>
    [lookOf(runs.cell[run]).name, setting(run), `n=${size(run)}`, `seed=${runs.seed[run]}`, runs.status[run]]
      .join(" ")
      .toLowerCase();
  const all = indices(runs.cell).filter((run) => cells.problem[runs.cell[run]] === state.problem);
  const numeric = (title, name, show = number) => ({
    title,
    show: (run) => show(runs[name][run]),
    by: (run) => runs[name][run],
  });
  const config = (run) =>
    Object.entries(data.config)
      .map(([key, { codes, texts }]) => [key, texts[codes[run] ?? 0]])
      .filter(([, value]) => value)
      .map((pair) => pair.join("="));
  byId("runs-title").textContent = `Runs of ${problem().name}`;
  table(
    "run-table",
    [
      { title: capital(data.noun), words: true, show: (run) => lookOf(runs.cell[run]).name },
      all.some(setting) && { title: "Setting", words: true, show: setting },
      { title: "n", show: (run) => `${size(run) ?? "-"}`, by: size },
      numeric("Seed", "seed", String),
      {
        title: "Status",
        words: true,
        show: (run) => html("span", { class: `status ${runs.status[run]}` }, runs.status[run]),
        by: (run) => runs.status[run],
      },
      numeric("Iterations", "iterations"),
      numeric("Matvecs", "matvecs"),
      numeric("Seconds", "seconds"),
      numeric("Objective", "final_objective", (value) => number(value, 9)),
      numeric("Final error", "final_error", errorText),
    ],
    all.filter((run) =>
      words.every((word) => text(run).includes(word) || (runs.run[run].startsWith(word) && word.length > 5)),
    ),
    {
      detail: (run) => [
        html("p", { class: "message" }, runs.message[run]),
        html("pre", {}, `run ${runs.run[run]}\n${config(run).join("  ")}`),
      ],
    },
  );
}
