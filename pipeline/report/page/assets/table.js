// A sortable table that shows its first rows and the rest on request.

// A column is sorted by `by(row)` and displays `show(row)`. Numbers are aligned right, and words left.
const numberColumn = (title, by, show = (row) => number(by(row))) => ({ title, by, show });
const wordColumn = (title, by, show = by) => ({ title, by, show, words: true });
const orders = new Map();

function compare(a, b) {
  return typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b;
}

function table(id, columns, rows, { first = 15, detail } = {}) {
  columns = columns.filter(Boolean);
  const order = orders.get(id);
  const sorter = columns.find((column) => column.title === order?.title);
  const sorted = [...rows];
  if (sorter) {
    const key = sorter.by;
    // Absent and unbounded values come last in both directions.
    sorted.sort((a, b) =>
      key(a) === null || key(b) === null ? (key(a) === null) - (key(b) === null) : order.sign * compare(key(a), key(b)),
    );
  }
  const heading = (column) => {
    const sign = column === sorter ? order.sign : 0;
    const click = () => {
      orders.set(id, { title: column.title, sign: sign === 1 ? -1 : 1 });
      keepingFocus(() => table(id, columns, rows, { first, detail }));
    };
    const attributes = { class: column.words && "words", "aria-sort": { 1: "ascending", "-1": "descending" }[sign] };
    return html("th", attributes, html("button", { click, "data-focus": id + column.title }, column.title));
  };
  const line = (row) => {
    const cells = columns.map((column) => html("td", { class: column.words && "words" }, column.show(row)));
    const node = html("tr", {}, cells);
    const toggle = () => {
      if (node.nextSibling?.className === "detail") node.nextSibling.remove();
      else node.after(html("tr", { class: "detail" }, html("td", { colspan: columns.length }, detail(row))));
    };
    return detail
      ? fill(node, { tabindex: 0, click: toggle, keydown: (event) => event.key === "Enter" && toggle() }, [])
      : node;
  };
  // Hiding the last two or three rows would save nothing.
  const count = rows.length <= first + 3 ? rows.length : first;
  const more = () => table(id, columns, rows, { first: count + 200, detail });
  const head = html("thead", {}, html("tr", {}, columns.map(heading)));
  const body = html("tbody", {}, sorted.slice(0, count).map(line));
  byId(id).replaceChildren(
    html("div", { class: "scroll" }, html("table", {}, head, body)),
    count < rows.length ? note(`${count} of ${number(rows.length)} rows. `, link("Show more", more)) : "",
  );
}

/** Redrawing replaces the control that was just used, and a keyboard user must not lose their place. */
function keepingFocus(redraw) {
  const focused = document.activeElement?.dataset.focus;
  redraw();
  if (focused)
    [...document.querySelectorAll("[data-focus]")]
      .find((node) => node.dataset.focus === focused)
      ?.focus({ preventScroll: true });
}
