// The study's `data`, the reader's choices in `state`, and what those select.

let data, traces, runsOfCell;
const state = {};

const problem = () => data.problems[state.problem];
const results = () => data.results[state.measure];
const styleOf = (cell) => data.methods[data.cells.method[cell]];
const named = (method) => [swatch(data.methods[method]), data.methods[method].name];
const isShown = (cell) => state.shown.has(data.cells.method[cell]) && results().measured[cell];
const problemCells = () => indices(data.cells.n).filter((cell) => data.cells.problem[cell] === state.problem);
const settingCells = () => problemCells().filter((cell) => data.cells.setting[cell] === state.setting);
const caseCells = () => settingCells().filter((cell) => data.cells.n[cell] === state.n);
const shownContenders = () =>
  new Set(problemCells().flatMap((cell) => (isShown(cell) ? [data.cells.contender[cell]] : [])));
const caseName = () => [data.settings[state.setting], `n = ${state.n ?? "?"}`].filter(Boolean).join(", ");

function fitOf(method) {
  const { fits } = results();
  const row = indices(fits.method).find(
    (i) => fits.problem[i] === state.problem && fits.setting[i] === state.setting && fits.method[i] === method,
  );
  return row === undefined ? null : { exponent: fits.exponent[row], factor: fits.factor[row], text: fits.text[row] };
}
