// Unpacks the runs' traces and takes their medians, since the page has no room for every median that a reader may choose.
// analysis.curves defines these medians, and a test compares the two.

async function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

class Traces {
  constructor({ lengths, columns }, planes, statuses) {
    const count = planes.length / 3;
    const bits = new Uint32Array(count);
    for (let i = 0; i < count; i++)
      bits[i] = (planes[i] << 8) | (planes[count + i] << 16) | (planes[2 * count + i] << 24);
    Object.assign(this, { lengths, statuses, values: new Float32Array(bits.buffer), starts: new Map() });
    let next = 0;
    for (const { name, has } of columns) {
      const starts = has.map(() => -1);
      for (const run of indices(has).filter((run) => has[run])) {
        starts[run] = next;
        next += lengths[run];
      }
      this.starts.set(name, starts);
    }
  }

  of(column, run) {
    const start = this.starts.get(column)?.[run] ?? -1;
    return start < 0 ? [] : this.values.subarray(start, start + this.lengths[run]);
  }

  columnsOf(runs) {
    const clocks = Object.values(data.clocks);
    return [...this.starts.keys()].filter(
      (name) => !clocks.includes(name) && runs.some((run) => this.of(name, run).length),
    );
  }

  /** Return a run's latest value at each grid point. The error of a run that failed or diverged is infinite. */
  sample(column, clock, run, grid) {
    const [times, values] = [this.of(clock, run), this.of(column, run)];
    const isError = column === "error";
    let latest = isError ? (values.find((value) => !Number.isNaN(value)) ?? Infinity) : NaN;
    let row = 0;
    return grid.map((point) => {
      for (; row < values.length && !(times[row] > point); row++) if (!Number.isNaN(values[row])) latest = values[row];
      return isError && this.statuses[run] === "diverged" && point >= times.at(-1) ? Infinity : latest;
    });
  }

  /** Return the median of these runs up to `end`, and their range until the last of them ends. */
  curve(column, clock, runs, end = Infinity) {
    const points = distinct(runs.flatMap((run) => [...this.of(clock, run)])).filter((point) => point >= 0);
    points.sort((a, b) => a - b);
    const stride = Math.ceil(points.length / data.most_points);
    const x = points.filter((point, i) => (points.length - 1 - i) % stride === 0 || point === end);
    const table = runs.map((run) => this.sample(column, clock, run, x));
    const known = (i) => table.map((line) => line[i]).filter((value) => !Number.isNaN(value));
    const sorted = x.map((_, i) => Float64Array.from(known(i)).sort());
    const y = sorted.map((values) => (values[(values.length - 1) >> 1] + values[values.length >> 1]) / 2);
    const band = runs.length > 1 ? { low: sorted.map((v) => v[0]), high: sorted.map((v) => v.at(-1)) } : {};
    return { x, y: y.filter((_, i) => x[i] <= end), ...band };
  }
}
