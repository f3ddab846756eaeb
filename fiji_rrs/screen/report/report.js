const TABLES = Object.fromEntries(Object.entries(DATA.tables).map(([name, { columns, rows }]) =>
  [name, rows.map(row => Object.fromEntries(columns.map((column, i) => [column, row[i]])))]));
const { images, wells, failures } = TABLES;
const ROWS = [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF"];
const PLATES = [[2, 3], [3, 4], [4, 6], [6, 8], [8, 12], [16, 24], [32, 48]];
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const NO_MEASURES = ["field", "frame", "time", "channel", "concentration"];
const PRESET_MEASURE = ["degeneration_index_mean", "outgrowth_reach_per_cell_pooled"].find(name => name in (wells[0] ?? TABLES.cultures?.[0] ?? {}));
const IS_AXONS_ONLY = images.some(image => typeof image.whole_length === "number") && !total(images, "soma_count");
const GALLERY_STEP = 48, MOST_LISTED = 2000;

const picture = (image, file) => `${encodeURIComponent(image.image)}/${file}`;
const inFrame = row => row.frame === null || String(row.frame) === $("frame").value || !$("frame").value;
const bodiesIn = fields => IS_AXONS_ONLY ? [] : [counted(total(fields, "soma_count"), BODY)];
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
      typeof image.degeneration_index === "number" ? `Degeneration index ${shown(image.degeneration_index)}` :
        `${shown(image.neurite_length)} ${micro(image.unit)}, ${BODY === "cell" ? counted(image.soma_count, "soma", "somata") : counted(image.soma_count, BODY)}`)));
}

function openField(list, at) {
  [browsing, browsingAt] = [list, (at + list.length) % list.length];
  const image = browsing[browsingAt];
  $("field-title").textContent = image.image;
  $("no-raw").hidden = true;
  const kinds = {
    ...typeof image.whole_length === "number" && { "degeneration.png": "Whole axons in blue, broken in orange" },
    "overlay.png": "Traces",
    ...image.axon_length_per_cell && { "by-type.png": "Axons in orange, dendrites in blue" },
  };
  fillLabelled($("picture"), Object.keys(kinds), file => kinds[file]).parentNode.hidden = Object.keys(kinds).length < 2;
  $("overlay").src = picture(image, $("raw").checked ? "raw.jpg" : $("picture").value);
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
  const known = values.filter((value, i) => value !== null && !own[i].excluded_because), lowest = Math.min(...known), highest = Math.max(...known);
  const grid = Array.from({ length: rows * columns }, () => el("span", { className: "unused" }));
  const heat = Array.from({ length: rows }, () => Array(columns).fill(null));
  const chosen = own.find(({ well }) => well === chosenWell) ?? own[0];
  own.forEach((well, i) => {
    const [row, column] = place(well);
    const title = [well.well, well.treatment, dose(well.concentration, well.concentration_unit)].filter(Boolean).join(" ");
    const button = grid[row * columns + column] = el("button", {
      title: `${title}: ${shown(values[i]) || "no value"}`,
      onclick: () => { chosenWell = well.well; drawPlate(); $("plate").querySelector(".chosen").focus(); },
    });
    button.dataset.well = well.well;
    const share = values[i] === null || well.excluded_because ? null : (values[i] - lowest) / (highest - lowest || 1);
    const look = heat[row][column] = {
      value: share === null ? null : values[i], fill: share === null ? "#b9c0ca" : colour(share), ink: share === null || share > 0.55 ? INK : "#fff",
      mark: well.excluded_because ? "×" : { negative: "−", positive: "+" }[well.control] ?? "",
    };
    Object.assign(button.style, { background: look.fill, color: look.ink });
    button.classList.toggle("flagged", well.flagged_count + well.failed_count > 0);
    button.classList.toggle("chosen", well === chosen);
    button.append(look.mark);
    if (well === chosen) drawWell(well, title, `${label(measure, well.unit)}: ${shown(values[i]) || "no value"}`);
  });
  $("plate").style.gridTemplateColumns = `22px repeat(${columns}, minmax(0, 72px))`;
  $("plate").replaceChildren(el("span"),
    ...Array.from({ length: columns }, (_, i) => el("span", {}, columns > 24 && i % 2 ? "" : String(i + 1))),
    ...ROWS.slice(0, rows).flatMap((row, i) => [el("span", {}, row), ...grid.slice(i * columns, (i + 1) * columns)]));
  const title = $("ramp-title").textContent = label(measure, distinct(own.map(well => well.unit).filter(Boolean)).map(micro).join(" or "));
  const ends = [$("lowest").textContent, $("highest").textContent] = known.length ? [shown(lowest), shown(highest)] : ["", ""];
  $("plate-saving").replaceChildren(saving(`${measure}-plate`, () => heatMap(heat, title, ends), { Wells: () => heatTable(heat, title) }));
}

function drawWell(well, title, value) {
  const here = row => row.plate === well.plate && row.well === well.well;
  $("well-title").textContent = title;
  $("well-facts").textContent = `${value}, from ${counted(well.field_count, "field")}.` +
    (well.excluded_because ? ` Excluded: ${well.excluded_because}.` : "");
  $("fields").replaceChildren(
    ...cards(images.filter(row => here(row) && inFrame(row)), image => `Field ${image.field}`),
    ...failures.filter(here).map(row => el("span", { className: "card warn", title: row.failure }, `Field ${row.field} failed`)));
}

function drawFlags() {
  const flagged = images.filter(image => image.flags);
  const rows = [
    ...failures.map(row => [row.image, row.well, "failed", row.failure]),
    ...flagged.slice(0, MOST_LISTED).map((image, i) =>
      [el("button", { className: "link", onclick: () => openField(flagged, i) }, image.image), image.well, image.flags,
        image.unfamiliar ? image.notes.split("; ")[0] : ""])];
  $("flags").replaceChildren(
    rows.length ? listTable(["image", "well", "flag", "cause"], rows) : "No field failed, and none is flagged.",
    flagged.length > MOST_LISTED ? "The column flags of images.csv has the rest." : "");
  return flagged.length;
}

function start() {
  const loose = images.filter(image => !image.well);
  const sections = { plate: wells.length, conditions: EXPERIMENT, dose: EXPERIMENT, growth: DATA.growth, gallery: loose.length, files: DATA.files };
  for (const [name, any] of Object.entries(sections)) $(`${name}-section`).hidden = !any;
  $("served").hidden = !location.protocol.startsWith("http");
  $("counts").textContent = [counted(images.length, "image"), ...bodiesIn(images),
    ...total(images, "edited") ? [`${counted(total(images, "edited_count"), "cell")} edited`, `${total(images, "excluded_count")} more excluded`] : [],
    `${drawFlags()} flagged`, `${failures.length} failed`].join(" · ");
  $("warnings").replaceChildren(...DATA.warnings.map(text => el("p", {}, text)));
  const remarked = (TABLES.files ?? []).map(row => [row.file, row.outcome, row.reason]);
  $("file-counts").textContent = `${DATA.files}. files.csv has a row for each.`;
  $("files").replaceChildren(remarked.length ? listTable(["file", "outcome", "reason"], remarked) : "");
  $("methods").textContent = DATA.methods;
  if (DATA.growth) $("growth").src = `data:image/svg+xml,${encodeURIComponent(DATA.growth)}`;

  const numeric = rows => Object.keys(rows[0] ?? {}).filter(name => !NO_MEASURES.includes(name) && rows.some(r => typeof r[name] === "number"));
  const frames = distinct([...wells, ...EXPERIMENT?.families ?? []].map(row => row.frame).filter(Boolean)).sort((a, b) => b - a);
  fillLabelled($("measure"), distinct([PRESET_MEASURE ?? "neurite_length_mean", ...[...numeric(wells), ...numeric(images).map(name => `${name}_mean`)].sort()]), label);
  fill($("plate-name"), distinct(wells.map(well => well.plate)));
  fill($("frame"), frames).parentNode.hidden = !frames.length;
  $("ramp").style.background = `linear-gradient(90deg, ${[0, 0.25, 0.5, 0.75, 1].map(colour)})`;
  $("plate-name").onchange = drawPlate;
  $("frame").onchange = () => {
    if (wells.length) drawPlate();
    if (EXPERIMENT) drawConditions();
  };
  $("measure").onchange = () => {
    if ([...$("tested").options].some(option => option.value === $("measure").value)) $("tested").value = $("measure").value;
    $("frame").onchange();
  };
  if (EXPERIMENT) startConditions();
  $("frame").onchange();

  $("more").onclick = () => {
    const count = $("gallery").children.length + GALLERY_STEP;
    $("gallery").replaceChildren(...cards(loose, image => image.image + (image.treatment ? ` (${image.treatment})` : ""), count));
    $("more").hidden = count >= loose.length;
  };
  $("more").onclick();
  $("close").onclick = () => $("field").close();
  $("previous").onclick = () => openField(browsing, browsingAt - 1);
  $("next").onclick = () => openField(browsing, browsingAt + 1);
  $("overlay").onclick = () => $("overlay").classList.toggle("zoomed");
  $("raw").onchange = $("picture").onchange = () => openField(browsing, browsingAt);
  $("overlay").onerror = () => {
    if (!$("overlay").src.endsWith("raw.jpg")) return;
    $("overlay").src = picture(browsing[browsingAt], "overlay.png");
    $("no-raw").hidden = false;
  };
  $("field").onkeydown = event => ({ ArrowLeft: $("previous"), ArrowRight: $("next"), r: $("raw") })[event.key]?.click();
}

start();
