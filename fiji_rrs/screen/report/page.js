"use strict";
const DATA = JSON.parse(document.getElementById("data").textContent);
const $ = id => document.getElementById(id);
const distinct = values => [...new Set(values)];

// Children that are strings become text nodes, so nothing that a user wrote is ever parsed as HTML.
function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function shown(value) {
  if (value === null || value === undefined) return "";
  if (typeof value !== "number" || Number.isInteger(value)) return String(value);
  return Math.abs(value) >= 1000 ? value.toFixed(0) : String(Number(value.toPrecision(3)));
}

function listTable(columns, rows) {
  const cell = value => el("td", {}, value instanceof Node ? value : shown(value));
  return el("table", { className: "list" },
    el("thead", {}, el("tr", {}, ...columns.map(name => el("th", {}, name)))),
    el("tbody", {}, ...rows.map(row => el("tr", {}, ...row.map(cell)))));
}

function fill(select, values) {
  const before = select.value;
  select.replaceChildren(...values.map(value => new Option(value, value)));
  if (values.map(String).includes(before)) select.value = before;
  return select;
}
