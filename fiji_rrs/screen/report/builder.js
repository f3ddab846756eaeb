const NONE = "—", PREVIEW = 200;
const FIRST = ["cells", "images", "wells", "segments"];
const TICKED = ["image", "well", "treatment", "concentration", "measure", "cell", "soma_count", "neurite_length", "length",
  "neurite_length_mean", "ic50", "z_prime", "p_value", "name", "value"];
const FROM_IMAGES = ["plate", "well", "field", "frame", "treatment", "concentration", "flags"];
const SUMMARIES = { mean: "avg", sum: "sum", least: "min", greatest: "max" };
const TESTS = { "=": "=", "≠": "IS NOT", "<": "<", "≤": "<=", ">": ">", "≥": ">=", contains: null };
const quoted = name => `"${name.replaceAll('"', '""')}"`;
const literal = text => `'${text.replaceAll("'", "''")}'`;
let columns = new Map(), asked = 0;

// A table of cells or segments also offers its image's well, treatment and flags.
function chooseTable() {
  const table = DATA[$("table").value];
  columns = new Map(Object.entries(table).map(([name, type]) => [name, { sql: `t.${quoted(name)}`, type }]));
  for (const name of "image" in table && "unit" in table ? FROM_IMAGES : []) {
    if (!columns.has(name) && name in DATA.images) columns.set(name, { sql: `i.${quoted(name)}`, type: DATA.images[name] });
  }
  const names = [...columns.keys()];
  $("columns").replaceChildren(...names.map(name => el("label", {},
    el("input", { type: "checkbox", value: name, checked: TICKED.includes(name) }), " ", name)));
  for (const id of ["group", "subgroup", "order"]) fill($(id), [NONE, ...names]);
  $("filters").replaceChildren();
}

function addFilter() {
  const row = el("div", { className: "controls" }, "Where",
    fill(el("select", { ariaLabel: "column" }), [...columns.keys()]), fill(el("select", { ariaLabel: "test" }), Object.keys(TESTS)),
    el("input", { ariaLabel: "value" }), el("button", { onclick: () => { row.remove(); refresh(); } }, "Remove"));
  $("filters").append(row);
}

function condition(row) {
  const [name, test, value] = [...row.querySelectorAll("select, input")].map(control => control.value);
  const { sql, type } = columns.get(name), number = Number(value.replace(",", "."));
  if (value === "") return null;
  if (!TESTS[test]) return `instr(lower(${sql}), lower(${literal(value)}))`;
  return `${sql} ${TESTS[test]} ${type !== "TEXT" && Number.isFinite(number) ? number : literal(value)}`;
}

function statement() {
  const sql = name => columns.get(name).sql, summary = $("summary").value, order = $("order").value;
  const summed = name => `${SUMMARIES[summary]}(${sql(name)})`;
  const groups = distinct([$("group").value, $("subgroup").value]).filter(name => name !== NONE);
  const ticked = [...$("columns").querySelectorAll(":checked")].map(box => box.value);
  const measures = ticked.filter(name => columns.get(name).type !== "TEXT" && !["cell", ...FROM_IMAGES, ...groups].includes(name));
  const chosen = groups.length
    ? [...groups.map(sql), "count(*) AS row_count", ...measures.map(name => `${summed(name)} AS ${quoted(`${name}_${summary}`)}`)]
    : ticked.map(sql);
  const joined = [...columns.values()].some(column => column.sql.startsWith("i."));
  const conditions = [...$("filters").children].map(condition).filter(Boolean);
  $("summary").parentNode.hidden = $("subgroup").parentNode.hidden = !groups.length;
  return [
    `SELECT ${chosen.join(", ") || "t.*"}`,
    `FROM ${quoted($("table").value)} t${joined ? " JOIN images i USING (image)" : ""}`,
    conditions.length && `WHERE ${conditions.join(" AND ")}`,
    groups.length && `GROUP BY ${groups.map(sql).join(", ")}`,
    order !== NONE && `ORDER BY ${groups.length && !groups.includes(order) ? summed(order) : sql(order)}${$("descending").checked ? " DESC" : ""}`,
  ].filter(Boolean).join("\n");
}

async function refresh() {
  const sql = statement(), turn = ++asked;
  $("sql").textContent = sql;
  $("export").href = `export.csv?${new URLSearchParams({ sql })}`;
  $("edit").href = `results?${new URLSearchParams({ sql })}`;
  const answer = await fetch(`preview.json?${new URLSearchParams({ sql: `${sql} LIMIT ${PREVIEW + 1}` })}`)
    .then(response => response.json(), () => ({ error: "The viewer has stopped." }));
  if (turn !== asked) return;
  const [names = [], ...rows] = answer.rows ?? [];
  $("status").textContent = answer.error ?? (rows.length > PREVIEW ? `The first ${PREVIEW} rows; the CSV has all.` : `Rows: ${rows.length}`);
  $("rows").replaceChildren(listTable(names, rows.slice(0, PREVIEW)));
}

fill($("table"), distinct([...FIRST.filter(name => name in DATA), ...Object.keys(DATA).filter(name => name !== "sources")]));
fill($("summary"), Object.keys(SUMMARIES));
$("add").onclick = addFilter;
document.body.oninput = event => {
  if (event.target === $("table")) chooseTable();
  refresh();
};
chooseTable();
refresh();
