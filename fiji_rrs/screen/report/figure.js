// Figures carry their style as attributes, so that a saved one looks the same anywhere.
const INK = "#1c2430", GREY = "#5d6877";
const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8c6d31", "#7b68c8"];
const LONGEST_LABEL = 32, LETTER = 6.8;  // characters; and about the width of one
const clipped = text => [...text].length > LONGEST_LABEL ? `${[...text].slice(0, LONGEST_LABEL - 1).join("")}…` : text;
const widthOf = texts => LETTER * Math.max(0, ...texts.map(text => clipped(text).length));
const greatest = values => values.reduce((most, value) => Math.max(most, value), -Infinity);
const least = values => values.reduce((low, value) => Math.min(low, value), Infinity);
const mean = values => values.reduce((sum, value) => sum + value, 0) / values.length;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, typeof value === "number" ? +value.toFixed(2) : value);
  node.append(...children.map(child => typeof child === "string" ? child.replace(/[\x00-\x1f]/g, " ") : child));
  return node;
}

const text = (words, x, y, anchor = "middle", more = {}) => shape("text", { x, y, "text-anchor": anchor, ...more }, words);
const stroke = (d, more = {}) => shape("path", { d, fill: "none", stroke: INK, ...more });
const dot = (cx, cy, r, more, tip) => shape("circle", { cx, cy, r, ...more }, ...tip ? [shape("title", {}, tip)] : []);

// Between round numbers that span the values and zero. It maps a value to its place, and holds its ticks.
function scale(values, from, to) {
  const low = Math.min(least(values), 0), high = Math.max(greatest(values), 0) || (low ? 0 : 1), sixth = (high - low) / 6;
  const decade = 10 ** Math.floor(Math.log10(sixth)), step = decade * [1, 2, 5, 10, 20].find(k => k * decade >= sixth), first = Math.floor(low / step);
  const ticks = Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(6)));
  return Object.assign(value => from + (to - from) * Math.min(Math.max((value - ticks[0]) / (ticks.at(-1) - ticks[0]), 0), 1), { ticks, from, to });
}

const zeroLine = (y, left, right) => y.ticks[0] < 0 ? [stroke(`M${left} ${y(0)}H${right}`, { stroke: GREY, "stroke-dasharray": "2 3" })] : [];

function yAxis(y, left, title) {
  return [stroke(`M${left} ${y.to}V${y.from}`),
    ...y.ticks.flatMap(tick => [stroke(`M${left} ${y(tick)}h-4`), text(String(tick), left - 7, y(tick) + 4, "end")]),
    text(title, 0, 0, "middle", { transform: `translate(14 ${(y.from + y.to) / 2}) rotate(-90)` })];
}

function xAxis(x, bottom, title) {
  return [stroke(`M${x.from} ${bottom}H${x.to}`),
    ...x.ticks.flatMap(tick => [stroke(`M${x(tick)} ${bottom}v4`), text(String(tick), x(tick), bottom + 18)]),
    text(title, (x.from + x.to) / 2, bottom + 38)];
}

function legend(entries, left, top) {
  return entries.flatMap(([name, fill], i) => [dot(left + 5, top + 18 * i, 5, { fill }), text(clipped(name), left + 16, top + 18 * i + 4, "start")]);
}

function drawing(width, height, parts) {
  return shape("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": "Arial, Helvetica, sans-serif", "font-size": 12, fill: INK },
    shape("rect", { width, height, fill: "#fff" }), shape("g", {}, ...parts));
}

function save(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function delimited(rows, separator) {
  const cell = value => {
    if (typeof value !== "string") return value ?? "";
    const plain = value.replace(/[\x00-\x1f]/g, " ").replace(/^(?=\s*[=+\-@])/, "'");
    return plain.includes(separator) || plain.includes('"') ? `"${plain.replaceAll('"', '""')}"` : plain;
  };
  return rows.map(row => `${row.map(cell).join(separator)}\r\n`).join("");
}

// A browser may deny the clipboard to a page, which then offers the text to copy by hand.
async function copy(content, button) {
  try {
    await navigator.clipboard.writeText(content);
    button.textContent = "Copied";
  } catch {
    const box = el("textarea", { value: content, readOnly: true, ariaLabel: "The table to copy" });
    button.replaceWith(box);
    box.select();
  }
}

// `tables` has, by what it holds, a function that gives rows with their headings first.
function saving(name, draw, tables) {
  const button = (words, onclick) => el("button", { onclick }, words);
  const actions = Object.entries(tables).map(([holds, rows]) => el("span", {}, `${holds}: `,
    button("Copy for Prism", event => copy(delimited(rows(), "\t"), event.target)), " ",
    button("Save CSV", () => save(`${name}-${holds.toLowerCase()}.csv`, "text/csv", `\ufeff${delimited(rows(), ",")}`))));
  return el("div", { className: "actions" }, button("Save SVG", () => save(`${name}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(draw()))), ...actions);
}

function figure(name, title, caption, svg, tables) {
  return el("figure", {}, el("h3", {}, title), svg, el("figcaption", { className: "faint" }, caption), saving(name, () => svg, tables));
}

// Columns of any lengths, each with its heading first, as rows.
function sideBySide(columns) {
  return Array.from({ length: greatest(columns.map(column => column.length)) }, (_, i) => columns.map(column => column[i] ?? null));
}
