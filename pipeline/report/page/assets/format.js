"use strict";
// Elements and number formats. Text only ever enters the page as text nodes, so it cannot become markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== null && child !== undefined && child !== false));
  return node;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const note = (...content) => html("p", { class: "note" }, ...content);
const link = (text, click, attributes) => html("button", { class: "link", click, ...attributes }, text);
const byId = (id) => document.getElementById(id);
const indices = (list) => Array.from(list, (_, index) => index);
const distinct = (list) => [...new Set(list)];
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const spaced = (name) => name.replaceAll("_", " ");

function number(value, digits = 3) {
  if (value === null || Number.isNaN(value)) return "-";
  if (!Number.isFinite(value)) return "inf";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e10)) return value.toExponential(digits - 1);
  const whole = size >= 10 ** (digits - 1);
  return value.toLocaleString("en-US", whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });
}

const errorText = (value) => (value ? value.toExponential(1).replace(/e([-+])(\d)$/, "e$10$2") : number(value));

/** Buttons for a few options, a menu for many. `options` holds [value, text] pairs. */
function choice(label, options, current, choose, most = 8) {
  if (options.length > most) {
    const items = options.map(([value, text]) =>
      html("option", { selected: value === current ? "" : undefined }, text),
    );
    const change = (event) => choose(options[event.target.selectedIndex][0]);
    return html("select", { "aria-label": label, "data-focus": label, change }, items);
  }
  const button = ([value, text]) =>
    html("button", { "aria-pressed": value === current, "data-focus": label + text, click: () => choose(value) }, text);
  return html("span", { class: "choice", role: "group", "aria-label": label }, options.map(button));
}

const control = (label, ...rest) => html("span", { class: "control" }, html("span", {}, label), choice(label, ...rest));
