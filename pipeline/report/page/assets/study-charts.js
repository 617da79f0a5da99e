// What each chart shows.

function curveChart(id, column, overlay) {
  const cells = caseCells().filter(isShown);
  const curve = (cell, name) => {
    const [clock, runs] = [CLOCKS[state.measure], runsOfCell[cell]];
    return {
      look: lookOf(cell),
      name: lookOf(cell).name,
      ...traces.curve(name, clock, runs, traces.middleEnd(clock, runs)),
    };
  };
  const target = (column === "error" && data.cells.tolerance[cells[0]]) || undefined;
  const banded = (cell) => cells.length <= data.most_bands || data.cells.contender[cell] === data.focus;
  const series = cells.map((cell) => ({
    ...curve(cell, column),
    ...(banded(cell) ? {} : { low: undefined, high: undefined }),
    end: results().median[cell] === null ? "hollow" : "filled",
  }));
  const faint = overlay
    ? cells.map((cell) => ({ ...curve(cell, overlay), low: undefined, high: undefined, line: "faint" }))
    : [];
  const values = (list) => list.flatMap((line) => line.y).filter(Number.isFinite);
  const log = column !== "objective" && !values([...series, ...faint]).some((value) => value < 0);
  // Neither a diverging run nor one that lands on the exact solution may flatten the rest.
  const ceiling = [
    ...series.flatMap((line) => line.y.slice(0, 3).map((value) => 1e3 * value)),
    ...values(faint),
  ].filter(Number.isFinite);
  const most = column === "error" ? ceiling.reduce((a, b) => Math.max(a, b), 1) : undefined;
  const seeds = Math.max(0, ...cells.map((cell) => data.cells.runs[cell]));
  const notes = [
    seeds > 1 &&
      (cells.every(banded)
        ? `Median and range of ${seeds} seeds.`
        : `Median of ${seeds} seeds; with ${data.most_bands} lines or fewer, also their range.`),
    series.some((line) => line.end === "hollow") && "Hollow: not converged.",
    overlay && `Thin lines: ${spaced(overlay)}.`,
    data.traces.stride > 1 && `Thinned to one row in ${data.traces.stride}.`,
  ];
  const title = { tau: "Primal step τ", sigma: "Dual step σ" }[column] ?? capital(spaced(column));
  return chart({
    id,
    title: `${title}, ${caseName()}`,
    note: notes.filter(Boolean).join(" ") || "One run each.",
    x: { label: state.measure, log: state.log },
    y: { label: spaced(column), log, most, least: target && target / 100, target },
    series: [...series, ...faint.map((line) => ({ ...line, name: `${line.name}: ${spaced(overlay)}` }))],
  });
}

function medianSeries({ median, at_least, least, most }, cells, x, look) {
  return {
    look,
    x,
    line: false,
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
    if (fit)
      series.push({
        look,
        x,
        y: x.map((n) => fit.factor * n ** fit.exponent),
        name: `${look.name}, fitted`,
        quiet: true,
      });
    if (fit) key.push([look, `p = ${fit.text}`]);
    series.push({ name: look.name, ...medianSeries(results(), own, x, look) });
  }
  return chart({
    id: "scaling",
    title: "Cost against size",
    note: "Median and range; hollow: not converged, so more. Lines: fits of nᵖ.",
    x: { label: "n", log: true, ticks: sizes },
    y: { label: state.measure, log: true },
    series,
    key: key.length <= 10 ? key : undefined,
  });
}

function parameterCharts() {
  const [here, contenders] = [new Set(caseCells()), shownContenders()];
  const { sweeps } = problem();
  return distinct(sweeps.map((sweep) => sweep.key)).map((label) => {
    const all = sweeps.filter((sweep) => sweep.key === label);
    // A parameter is often swept at some sizes only.
    const chosen =
      all.find((sweep) => sweep.case === caseName() || sweep.cells.some((cell) => here.has(cell))) ?? all.at(-1);
    const drawn = all.filter((sweep) => sweep.case === chosen.case);
    const wanted = drawn.filter((sweep) => (sweep.own ? contenders : state.shown).has(sweep.method));
    const lines = wanted.length ? wanted : drawn.slice(0, data.most_lines);
    const x = lines.flatMap((sweep) => sweep.x);
    const series = lines.map((sweep) => ({
      name: sweep.name,
      ...medianSeries(sweep[state.measure], indices(sweep.x), sweep.x, data.methods[sweep.method] ?? data.neutral),
      line: true,
    }));
    return chart({
      id: label,
      title: `Cost against ${label}, ${chosen.case}`,
      note: `${chosen.tuning ? "The tuning runs. " : ""}Median and range; hollow: not converged, so more.`,
      x: {
        label,
        ticks: distinct(x).sort((a, b) => a - b),
        log: Math.min(...x) > 0 && Math.max(...x) >= 20 * Math.min(...x),
      },
      y: { label: state.measure, log: true },
      series,
      key: series.map((line) => [line.look, line.name]),
    });
  });
}

/** `profile` holds the corners of each line, in the order of the ranking. */
function profileChart({ method, instances }, { title, relative, profile }, shown, withKey) {
  if (method.length < 2 || Math.max(...instances) < 2) return null;
  const rows = indices(method).filter((row) => shown.has(method[row]));
  const counts = rows.length ? rows.map((row) => instances[row]) : instances;
  const extent = distinct([Math.min(...counts), Math.max(...counts)]).join(" to ");
  const widest = 1.5 * Math.max(profile[0][0][0], ...rows.map((row) => profile[row][0].at(-1)));
  const series = rows.map((row) => {
    const [look, [x, y]] = [data.methods[method[row]], profile[row]];
    return { look, name: look.name, x: [...x, widest], y: [...y, y.at(-1)], line: "step" };
  });
  return chart({
    id: "profile",
    title,
    note: `All sizes, seeds and settings: ${extent} instances each. Higher is better.`,
    x: { label: relative ? `${state.measure} as a multiple of the best` : state.measure, log: true },
    y: { label: "share of instances solved", include: [0, 1] },
    series,
    key: (withKey && series.map((line) => [line.look, line.name])) || undefined,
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
    return chart({
      id: "solution",
      title,
      note,
      x: { label: x, include: [0, length - 1] },
      y: { label: y, include: [0] },
      series,
    });
  };
  return html(
    "div",
    {},
    html("div", { class: "picture" }, panels.map(panelFigure)),
    html("p", { class: "note" }, caption),
  );
}
