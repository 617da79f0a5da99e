// What each chart shows. The rules that the saved figures also follow come with the data, from plots/rules.py.

function curveChart(id, column, overlay) {
  const cells = caseCells().filter(isShown);
  const curve = (cell, name) => {
    const [style, end] = [styleOf(cell), results().curve_end[cell] ?? Infinity];
    return { style, name: style.name, ...traces.curve(name, data.clocks[state.measure], runsOfCell[cell], end) };
  };
  const target = (column === data.curve && data.cells.tolerance[cells[0]]) || undefined;
  const banded = (cell) => cells.length <= data.most_bands || data.cells.contender[cell] === data.focus;
  const series = cells.map((cell) => ({
    ...curve(cell, column),
    ...(banded(cell) ? {} : { low: undefined, high: undefined }),
    end: results().median[cell] === null ? "hollow" : "filled",
  }));
  const faint = overlay
    ? cells.map((cell) => ({ ...curve(cell, overlay), low: undefined, high: undefined, line: "faint" }))
    : [];
  const runs = cells.flatMap((cell) => runsOfCell[cell]);
  const log = [column, overlay].every((name) => runs.every((run) => data.traces.log[name]?.[run] ?? true));
  const limits = column === data.curve ? cells.map((cell) => data.cells.error_limits[cell]) : [];
  const tops = [...limits.map(([, top]) => top), ...faint.flatMap((line) => line.y)].filter(Number.isFinite);
  const [least, most] = limits.length ? [limits[0][0] || undefined, tops.reduce((a, b) => Math.max(a, b), 0)] : [];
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
    y: { label: spaced(column), log, most, least, target },
    series: [...series, ...faint.map((line) => ({ ...line, name: `${line.name}: ${spaced(overlay)}` }))],
  });
}

function medianSeries({ height, median, least, most }, cells, x, style) {
  return {
    style,
    x,
    line: false,
    y: cells.map((cell) => height[cell]),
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
    const [style, fit, x] = [data.methods[method], fitOf(method), own.map((cell) => data.cells.n[cell])];
    if (fit) {
      const y = x.map((n) => fit.factor * n ** fit.exponent);
      series.push({ style, x, y, name: `${style.name}, fitted`, quiet: true });
      key.push([style, `p = ${fit.text}`]);
    }
    series.push({ name: style.name, ...medianSeries(results(), own, x, style) });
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
  const { parameters } = problem();
  return distinct(parameters.map(({ key }) => key)).map((label) => {
    const all = parameters.filter(({ key }) => key === label);
    // A parameter is often swept at some sizes only.
    const chosen =
      all.find((each) => each.case === caseName() || each.cells.some((cell) => here.has(cell))) ?? all.at(-1);
    const wanted = chosen.lines.filter((sweep) => (sweep.own ? contenders : state.shown).has(sweep.method));
    const lines = wanted.length ? wanted : chosen.lines.slice(0, data.most_lines);
    const series = lines.map((sweep) => ({
      name: sweep.name,
      ...medianSeries(sweep[state.measure], indices(sweep.x), sweep.x, data.methods[sweep.method] ?? data.neutral),
      line: true,
    }));
    return chart({
      id: label,
      title: `Cost against ${label}, ${chosen.case}`,
      note: `${chosen.lines[0].tuning ? "The tuning runs. " : ""}Median and range; hollow: not converged, so more.`,
      x: { label, ticks: distinct(lines.flatMap((sweep) => sweep.x)).sort((a, b) => a - b), log: chosen.log },
      y: { label: state.measure, log: true },
      series,
      key: series.map((line) => [line.style, line.name]),
    });
  });
}

/** `profile` holds the corners of each line, in the order of the ranking. */
function profileChart({ method, instances, has_profile }, { title, relative, profile }, shown, withKey) {
  if (!has_profile) return null;
  const rows = indices(method).filter((row) => shown.has(method[row]));
  const counts = rows.length ? rows.map((row) => instances[row]) : instances;
  const extent = distinct([Math.min(...counts), Math.max(...counts)]).join(" to ");
  const widest = data.profile_margin * Math.max(profile[0][0][0], ...rows.map((row) => profile[row][0].at(-1)));
  const series = rows.map((row) => {
    const [style, [x, y]] = [data.methods[method[row]], profile[row]];
    return { style, name: style.name, x: [...x, widest], y: [...y, y.at(-1)], line: "step" };
  });
  return chart({
    id: "profile",
    title,
    note: `All sizes, seeds and settings: ${extent} instances each. Higher is better.`,
    x: { label: relative ? `${state.measure} as a multiple of the best` : state.measure, log: true },
    y: { label: "share of instances solved", include: [0, 1] },
    series,
    key: (withKey && series.map((line) => [line.style, line.name])) || undefined,
  });
}

function pictureFigure({ caption, panels }) {
  const panelFigure = ({ title, image, x, y, length, layers }) => {
    if (image) return html("figure", {}, html("img", { src: image, alt: title }), note(title));
    const radius = (layer) => (layer.x.length > 300 ? 1.4 : 2.2) * (layer.hollow ? 2.2 : 1);
    return chart({
      id: "solution",
      title,
      note: layers.length > 1 ? `Rings: ${layers[0].name}. Dots: ${layers[1].name}.` : "",
      x: { label: x, include: [0, length - 1] },
      y: { label: y, include: [0] },
      series: layers.map((layer) => ({ ...layer, dots: radius(layer) })),
    });
  };
  return html("div", {}, html("div", { class: "picture" }, panels.map(panelFigure)), note(caption));
}
