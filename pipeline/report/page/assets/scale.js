// From values to positions along an axis, and its ticks.

function linearTicks(low, high) {
  const unit = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = [1, 2, 5, 10].map((lead) => lead * unit).find((size) => (high - low) / size <= 6);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step || 0);
}

function logTicks(low, high) {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const stride = Math.ceil((last - first + 1) / 9);
  const powers = Array.from({ length: last - first + 1 }, (_, i) => first + i).filter((power) => power % stride === 0);
  for (const leads of [[1], [1, 2, 5]]) {
    const ticks = powers.flatMap((power) => leads.map((lead) => Number(`${lead}e${power}`)));
    const inside = ticks.filter((tick) => low <= tick && tick <= high);
    if (inside.length >= 3) return inside;
  }
  return linearTicks(low, high);
}

function tickText(tick, ticks) {
  if (ticks.every((other) => other === 0 || (Math.abs(other) >= 1e-3 && Math.abs(other) < 1e6)))
    return [number(tick, 6)];
  if (tick === 0) return ["0"];
  const [lead, power] = tick.toExponential(2).split("e").map(Number);
  return [lead === 1 ? "10" : `${lead}·10`, svg("tspan", { dy: -5, "font-size": 9 }, `${power}`.replace("-", "−"))];
}

/** `axis` has a label, and may have log, ticks, a `target` to mark, and `least` and `most`, past which values leave the chart. */
function scale(axis, values, from, to) {
  const warp = axis.log ? Math.log10 : (value) => value;
  const limited = (value) => Math.max(Math.min(value, axis.most ?? Infinity), axis.least ?? -Infinity);
  const warped = [...values, ...(axis.include ?? []), axis.target]
    .filter(Number.isFinite)
    .map(limited)
    .map(warp)
    .filter(Number.isFinite);
  let [low, high] = warped.reduce(([a, b], value) => [Math.min(a, value), Math.max(b, value)], [Infinity, -Infinity]);
  if (low > high) [low, high] = [0, 1];
  const flat = high - low <= 1e-4 * (axis.log ? 1 : Math.abs(high));
  const margin = flat ? (axis.log ? 0.3 : 0.1 * Math.abs(high) || 1) : 0.04 * (high - low);
  [low, high] = [low - margin, high + margin];
  const place = (value) => {
    // Zero on a log axis and an infinite error run just past the frame, where they are clipped.
    const share = Math.max(-0.5, Math.min(1.5, (warp(value) - low) / (high - low)));
    return value === null || value === undefined ? NaN : Math.round(10 * (from + share * (to - from))) / 10;
  };
  const roomy = axis.ticks?.every((tick, i) => i === 0 || place(tick) - place(axis.ticks[i - 1]) > 40);
  return { place, ticks: roomy ? axis.ticks : axis.log ? logTicks(10 ** low, 10 ** high) : linearTicks(low, high) };
}
