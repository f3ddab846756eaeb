const TABLES = Object.fromEntries(Object.entries(DATA.tables).map(([name, { columns, rows }]) =>
  [name, rows.map(row => Object.fromEntries(columns.map((column, i) => [column, row[i]])))]));
const { images, wells, failures } = TABLES;
const ROWS = [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF"];
const PLATES = [[2, 3], [3, 4], [4, 6], [6, 8], [8, 12], [16, 24], [32, 48]];
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const NO_MEASURES = ["field", "frame", "time", "channel", "concentration"];
const GALLERY_STEP = 48, MOST_LISTED = 2000;

const picture = (image, file) => `${encodeURIComponent(image.image)}/${file}`;
const micro = unit => unit === "um" ? "µm" : unit;
const dose = (value, unit) => value === null ? "" : `${shown(value)} ${unit ?? ""}`.trim();
const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
const inFrame = row => row.frame === null || String(row.frame) === $("frame").value || !$("frame").value;
let chosenWell = null, browsing = [], browsingAt = 0;

function colour(share) {
  const at = Math.min(Math.max(share, 0), 0.9999) * (VIRIDIS.length - 1), low = Math.floor(at);
  return `rgb(${VIRIDIS[low].map((part, i) => Math.round(part + (at - low) * (VIRIDIS[low + 1][i] - part)))})`;
}

function cards(list, caption, count = list.length) {
  return list.slice(0, count).map((image, i) => el("button", { className: "card", onclick: () => openField(list, i) },
    el("img", { loading: "lazy", alt: "", src: picture(image, "thumbnail.jpg") }),
    el("span", {}, caption(image), " ", el("span", { className: "warn" }, image.flags)),
    el("span", { className: "faint" },
      `${shown(image.neurite_length)} ${micro(image.unit)}, ${counted(image.soma_count, "soma", "somata")}`)));
}

function openField(list, at) {
  [browsing, browsingAt] = [list, (at + list.length) % list.length];
  const image = browsing[browsingAt];
  $("field-title").textContent = image.image;
  $("overlay").src = picture(image, "overlay.png");
  $("field-facts").replaceChildren(listTable(["measure", "value"], Object.entries(image).filter(([, v]) => shown(v))));
  if (!$("field").open) $("field").showModal();
}

// A well's value comes from wells.csv, or for any other column of images.csv is the mean over its fields.
function wellValues(own, measure) {
  if (measure in own[0]) return own.map(well => well[measure]);
  const sums = new Map(), name = measure.replace(/_mean$/, "");
  for (const image of images.filter(row => row.plate === own[0].plate && inFrame(row) && row[name] !== null)) {
    const [sum, count] = sums.get(image.well) ?? [0, 0];
    sums.set(image.well, [sum + image[name], count + 1]);
  }
  return own.map(({ well }) => sums.has(well) ? sums.get(well)[0] / sums.get(well)[1] : null);
}

function drawPlate() {
  const measure = $("measure").value, whole = wells.filter(well => well.plate === $("plate-name").value);
  const own = whole.filter(inFrame), values = own.length ? wellValues(own, measure) : [];
  const place = ({ well }) => [ROWS.indexOf(well.slice(0, -2)), Number(well.slice(-2)) - 1];
  const [rows, columns] = PLATES.find(([r, c]) => whole.map(place).every(([row, column]) => row < r && column < c));
  const known = values.filter(value => value !== null), lowest = Math.min(...known), highest = Math.max(...known);
  const grid = Array.from({ length: rows * columns }, () => el("span", { className: "unused" }));
  const chosen = own.find(({ well }) => well === chosenWell) ?? own[0];
  own.forEach((well, i) => {
    const [row, column] = place(well);
    const title = [well.well, well.treatment, dose(well.concentration, well.concentration_unit)].filter(Boolean).join(" ");
    const button = grid[row * columns + column] = el("button", {
      title: `${title}: ${shown(values[i]) || "no value"}`,
      onclick: () => { chosenWell = well.well; drawPlate(); $("plate").querySelector(".chosen").focus(); },
    });
    button.dataset.well = well.well;
    button.style.background = values[i] === null ? "#b9c0ca" : colour((values[i] - lowest) / (highest - lowest || 1));
    button.classList.toggle("flagged", well.flagged_count + well.failed_count > 0);
    button.classList.toggle("chosen", well === chosen);
    if (well === chosen) drawWell(well, title, `${measure}: ${shown(values[i]) || "no value"}`);
  });
  $("plate").style.gridTemplateColumns = `22px repeat(${columns}, minmax(0, 72px))`;
  $("plate").replaceChildren(el("span"),
    ...Array.from({ length: columns }, (_, i) => el("span", {}, columns > 24 && i % 2 ? "" : String(i + 1))),
    ...ROWS.slice(0, rows).flatMap((row, i) => [el("span", {}, row), ...grid.slice(i * columns, (i + 1) * columns)]));
  [$("lowest").textContent, $("highest").textContent] = known.length ? [shown(lowest), shown(highest)] : ["", ""];
}

function drawWell(well, title, value) {
  const here = row => row.plate === well.plate && row.well === well.well;
  $("well-title").textContent = title;
  $("well-facts").textContent = `${value}. ${counted(well.field_count, "field")}, in ${micro(well.unit) || "no unit"}.`;
  $("fields").replaceChildren(
    ...cards(images.filter(row => here(row) && inFrame(row)), image => `Field ${image.field}`),
    ...failures.filter(here).map(row => el("span", { className: "card warn", title: row.failure }, `Field ${row.field} failed`)));
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function curve(fit) {
  const column = `${fit.measure}_${fit.summary}`, [left, start, right, top, bottom] = [58, 100, 408, 10, 220];
  const usable = wells.filter(well => well.frame === fit.frame && well.unit === fit.unit && well[column] !== null);
  const own = usable.filter(well => well.treatment === fit.treatment && well.concentration !== null && !well.control);
  const controls = usable.filter(well => well.control === "negative" && own.some(other => other.plate === well.plate));
  const points = [...own.map(well => [well.concentration, well]), ...controls.map(well => [0, well])];
  const logs = own.filter(well => well.concentration).map(well => Math.log10(well.concentration));
  const [first, last] = logs.length ? [Math.floor(Math.min(...logs) - 0.05), Math.ceil(Math.max(...logs) + 0.05)] : [0, 1];
  const most = Math.max(...points.map(([, well]) => well[column]), 0) || 1, decade = 10 ** Math.floor(Math.log10(most / 5));
  const step = decade * [1, 2, 5, 10].find(k => k * decade >= most / 5), steps = Math.ceil(most / step);
  const x = c => c ? start + (right - start) * Math.min(Math.max((Math.log10(c) - first) / (last - first), 0), 1) : left + 14;
  const y = value => bottom - (bottom - top) * value / (steps * step);
  const label = (text, x, y, anchor = "middle") => shape("text", { x, y, "text-anchor": anchor }, text);
  const parts = [shape("path", { d: `M${left} ${top}V${bottom}h28M${start} ${bottom}H${right}`, fill: "none", stroke: "#1c2430" })];
  for (let k = 0; k <= steps; k++) parts.push(label(shown(k * step), left - 6, y(k * step) + 4, "end"));
  for (let k = first; k <= last; k++) {
    parts.push(label(shown(10 ** k), x(10 ** k), bottom + 18), shape("path", { d: `M${x(10 ** k)} ${bottom}v4`, stroke: "#1c2430" }));
  }
  parts.push(label("0", x(0), bottom + 18),
    label(`Concentration${fit.concentration_unit ? ` (${fit.concentration_unit})` : ""}`, (left + right) / 2, bottom + 38));
  let verdict = fit.status;
  if (fit.ic50 !== null) {
    const line = Array.from({ length: 81 }, (_, i) => 10 ** (first + (last - first) * i / 80))
      .map(c => `${x(c)},${y(fit.bottom + (fit.top - fit.bottom) / (1 + (fit.ic50 / c) ** fit.hill))}`);
    parts.push(
      shape("rect", { x: x(fit.ic50_low), y: top, width: x(fit.ic50_high) - x(fit.ic50_low), height: bottom - top, fill: "#e69f0033" }),
      shape("path", { d: `M${x(fit.ic50)} ${top}V${bottom}`, stroke: "#d55e00", "stroke-dasharray": "4 3" }),
      shape("polyline", { points: line.join(" "), fill: "none", stroke: "#1c2430", "stroke-width": 2 }));
    verdict = `${fit.hill < 0 ? "IC50" : "EC50"} ${dose(fit.ic50, fit.concentration_unit)} ` +
      `(${shown(fit.ic50_low)} to ${shown(fit.ic50_high)}), Hill slope ${shown(fit.hill)}, R² ${shown(fit.r_squared)}`;
  }
  parts.push(...points.map(([c, well]) => shape("circle", { cx: x(c), cy: y(well[column]), r: 3.5, fill: "#0072b2aa" },
    shape("title", {}, `${well.well}: ${shown(well[column])}`))));
  return el("div", {}, el("h3", {}, fit.treatment || "The treatment"),
    el("div", { className: fit.ic50 === null ? "warn" : "faint" }, verdict), shape("svg", { viewBox: "0 0 430 265" }, ...parts));
}

function drawStatistics() {
  const wanted = name => TABLES[name].filter(row => `${row.measure}_${row.summary}` === $("tested").value && inFrame(row));
  $("curves").replaceChildren(...wanted("dose_response").map(curve));
  $("z-prime").textContent = wanted("z_prime").map(row => `Z′ of ${row.plate}: ${shown(row.z_prime) || "none"}.`).join(" ");
  const named = (treatment, concentration) => `${treatment} ${shown(concentration)}`;
  const rows = wanted("comparisons").slice(0, MOST_LISTED).map(row => [
    named(row.treatment, row.concentration), named(row.versus_treatment, row.versus_concentration),
    row.mean, row.versus_mean, `${row.well_count} and ${row.versus_well_count}`, row.p_value, row.p_holm]);
  $("comparisons").replaceChildren(rows.length ? listTable(["condition", "versus", "mean", "its mean", "wells", "p", "p, Holm"], rows) : "");
}

function drawFlags() {
  const flagged = images.filter(image => image.flags);
  const rows = [
    ...failures.map(row => [row.image, row.well, "failed", row.failure]),
    ...flagged.slice(0, MOST_LISTED).map((image, i) =>
      [el("button", { className: "link", onclick: () => openField(flagged, i) }, image.image), image.well, image.flags, ""])];
  $("flags").replaceChildren(
    rows.length ? listTable(["image", "well", "flag", "cause"], rows) : "No field failed, and none is flagged.",
    flagged.length > MOST_LISTED ? "The column flags of images.csv has the rest." : "");
  return flagged.length;
}

function start() {
  const loose = images.filter(image => !image.well);
  const tested = distinct(["dose_response", "z_prime", "comparisons"].flatMap(name => TABLES[name].map(r => `${r.measure}_${r.summary}`)));
  const sections = { plate: wells.length, dose: tested.length, growth: DATA.growth, gallery: loose.length, files: DATA.files };
  for (const [name, any] of Object.entries(sections)) $(`${name}-section`).hidden = !any;
  $("served").hidden = !location.protocol.startsWith("http");
  $("counts").textContent = [counted(images.length, "image"), counted(images.reduce((n, row) => n + row.soma_count, 0), "cell"),
    `${drawFlags()} flagged`, `${failures.length} failed`].join(" · ");
  $("warnings").replaceChildren(...DATA.warnings.map(text => el("p", {}, text)));
  const remarked = (TABLES.files ?? []).map(row => [row.file, row.outcome, row.reason]);
  $("file-counts").textContent = `${DATA.files}. files.csv has a row for each.`;
  $("files").replaceChildren(remarked.length ? listTable(["file", "outcome", "reason"], remarked) : "");
  $("methods").textContent = DATA.methods;
  if (DATA.growth) $("growth").src = `data:image/svg+xml,${encodeURIComponent(DATA.growth)}`;

  const numeric = rows => Object.keys(rows[0] ?? {}).filter(name => !NO_MEASURES.includes(name) && rows.some(r => typeof r[name] === "number"));
  const frames = distinct(wells.map(well => well.frame).filter(Boolean)).sort((a, b) => b - a);
  fill($("measure"), distinct(["neurite_length_mean", ...[...numeric(wells), ...numeric(images).map(name => `${name}_mean`)].sort()]));
  fill($("plate-name"), distinct(wells.map(well => well.plate)));
  fill($("frame"), frames).parentNode.hidden = !frames.length;
  fill($("tested"), tested);
  $("ramp").style.background = `linear-gradient(90deg, ${[0, 0.25, 0.5, 0.75, 1].map(colour)})`;
  $("plate-name").onchange = drawPlate;
  $("tested").onchange = drawStatistics;
  $("measure").onchange = $("frame").onchange = () => {
    if (tested.includes($("measure").value)) $("tested").value = $("measure").value;
    drawPlate();
    drawStatistics();
  };
  if (wells.length) $("measure").onchange();

  $("more").onclick = () => {
    const count = $("gallery").children.length + GALLERY_STEP;
    $("gallery").replaceChildren(...cards(loose, image => image.image, count));
    $("more").hidden = count >= loose.length;
  };
  $("more").onclick();
  $("close").onclick = () => $("field").close();
  $("previous").onclick = () => openField(browsing, browsingAt - 1);
  $("next").onclick = () => openField(browsing, browsingAt + 1);
  $("overlay").onclick = () => $("overlay").classList.toggle("zoomed");
  $("field").onkeydown = event => ({ ArrowLeft: $("previous"), ArrowRight: $("next") })[event.key]?.click();
}

start();
