const EXPERIMENT = DATA.experiment, AT_ONCE = 12;  // conditions in a figure, besides the control
const differ = of => distinct(EXPERIMENT?.families.map(of)).length > 1;
const MIXED_UNITS = differ(family => family.unit), MIXED_FRAMES = differ(family => family.frame === null);
const familyName = family => [family.subset, MIXED_UNITS && `in ${micro(family.unit)}`,
  MIXED_FRAMES && (family.frame === null ? "single images" : "time-lapses")].filter(Boolean).join(", ");
const replicateName = replicate => replicate.well ? `${replicate.plate} ${replicate.well}` : replicate.culture || "the one culture";
const sameCondition = (one, other) => one.treatment === other.treatment && one.concentration === other.concentration;
const isOf = family => row => ["subset", "frame", "unit"].every(name => row[name] === family[name]);

// The control comes first, then the others, and positive controls last.
function conditionsOf(family) {
  const found = new Map([["", { members: [] }]]);
  for (const replicate of family.replicates) {
    const key = replicate.isControl ? "" : JSON.stringify([replicate.treatment, replicate.concentration]);
    if (!found.has(key)) found.set(key, { members: [] });
    found.get(key).members.push(replicate);
  }
  const [control, ...others] = [...found].map(([key, { members }]) => ({ ...members[0], key, members,
    name: distinct(members.map(row => row.concentration ? conditionName(row) : row.treatment && row.control ? row.treatment : conditionName(row))).join(" and ") }));
  return [control, ...others.sort((a, b) => (a.control === "positive") - (b.control === "positive"))];
}

// The measure as it is chosen: each replicate's value, and those of its cells, or else its fields.
function chosenMeasure(family) {
  const column = $("tested").value, index = Object.values(EXPERIMENT.tested).indexOf(column), name = Object.keys(EXPERIMENT.tested)[index];
  const ofCell = name.endsWith("_per_cell") ? EXPERIMENT.cellMeasures.indexOf(name.replace(/_per_cell$/, "")) : -1, isPercent = $("percent").checked;
  const value = replicate => (isPercent ? replicate.percentages : replicate.values)[index];
  const ofField = image => name === "neurite_length_per_soma" ? (image.soma_count ? image.neurite_length / image.soma_count : null) :
    column.endsWith("_pooled") && !(name.endsWith("_share") ? image.soma_count : image.neurite_length) ? null : image[name] ?? null;
  const points = replicate => {
    const own = (ofCell < 0 ? replicate.images.map(i => ofField(TABLES.images[i])) : replicate.cells.map(cell => cell[ofCell])).filter(v => v !== null);
    return value(replicate) === null ? [] : isPercent ? own.map(v => v && v * value(replicate) / replicate.values[index]) : own;
  };
  return { name, value, points, point: ofCell < 0 ? "field" : BODY, axis: label(isPercent ? `${name}_percent` : column, family.unit) };
}

// A culture keeps its row in every column, as a paired test needs.
function aligned(conditions, members) {
  if (EXPERIMENT.replicate === "well") return members;
  return distinct(conditions.flatMap(c => c.members.map(r => r.culture))).map(name => members.find(r => r.culture === name) ?? null);
}

function cellsFigure(conditions, measure, effectOf) {
  const all = conditions.flatMap(c => c.members), byCulture = EXPERIMENT.replicate === "culture";
  const names = distinct(all.map(r => byCulture ? r.culture : r.plate)), isKeyed = names.length > 1 && names.length <= PALETTE.length;
  const slot = conditions.length > 5 ? 60 : 100, turn = widthOf(conditions.map(c => c.name)) > slot - 6;
  const left = Math.max(66, turn ? 0.72 * widthOf([conditions[0].name]) : 0), right = left + slot * conditions.length, bottom = 310;
  const y = scale(all.flatMap(r => [measure.value(r) ?? 0, ...measure.points(r)]), bottom, 34);
  const specks = [], marks = [];
  conditions.forEach((condition, i) => {
    const x = left + slot * (i + 0.5), known = condition.members.filter(r => measure.value(r) !== null), p = effectOf(condition)?.p_adjusted ?? null;
    let drawn = 0;
    known.forEach((replicate, k) => {
      const fill = PALETTE[(isKeyed ? names.indexOf(byCulture ? replicate.culture : replicate.plate) : k) % PALETTE.length];
      for (const value of measure.points(replicate)) specks.push(dot(x + 0.7 * slot * (drawn++ * 0.618034 % 1 - 0.5), y(value), 2, { fill, "fill-opacity": 0.35 }));
      marks.push(dot(x + Math.min(13, 0.6 * slot / known.length) * (k - (known.length - 1) / 2), y(measure.value(replicate)), 5.5,
        { fill, stroke: INK, class: "replicate" }, `${replicateName(replicate)}: ${shown(measure.value(replicate))}`));
    });
    if (known.length) marks.unshift(stroke(`M${x - 0.4 * slot} ${y(mean(known.map(measure.value)))}h${0.8 * slot}`, { "stroke-width": 2 }));
    marks.push(turn ? text(clipped(condition.name), 0, 0, "end", { transform: `translate(${x + 4} ${bottom + 14}) rotate(-45)` }) : text(condition.name, x, bottom + 18));
    if (p !== null) marks.push(text(`p ${/^[<>]/.test(pText(p)) ? "" : "= "}${pText(p)}`, x, slot < 100 && i % 2 ? 12 : 25, "middle", { "font-size": 11 }));
  });
  const key = isKeyed ? legend(names.map((name, i) => [name, PALETTE[i]]), right + 10, 44) : [];
  const svg = drawing(right + (isKeyed ? widthOf(names) + 34 : 10), bottom + (turn ? 26 + 0.72 * widthOf(conditions.map(c => c.name)) : 30),
    [...yAxis(y, left, measure.axis), ...zeroLine(y, left, right), stroke(`M${left} ${bottom}H${right}`), specks.reduce((g, speck) => (g.append(speck), g), shape("g", {})), ...marks, ...key]);
  const isThinned = measure.point === BODY && EXPERIMENT.cellStep > 1;
  const tables = { Means: () => sideBySide(conditions.map(c => [c.name, ...aligned(conditions, c.members).map(r => r && measure.value(r))])) };
  if (!isThinned) tables[{ cell: "Cells", explant: "Explants", field: "Fields" }[measure.point]] = () => sideBySide(conditions.map(c => [c.name].concat(c.members.flatMap(measure.points))));
  const small = isThinned ? `one cell in ${EXPERIMENT.cellStep} (cells.csv has all)` : `${measure.point}s`;
  return figure(measure.name, `Each ${EXPERIMENT.replicate} and its ${measure.point}s`,
    `Small dots are ${small}, large dots ${EXPERIMENT.replicate}s, and bars the mean of the ${EXPERIMENT.replicate}s. p is against ${conditions[0].name}, corrected.`, svg, tables);
}

function effectsFigure([control, ...others], measure, effectOf) {
  const rows = others.map(c => [c.name, effectOf(c)]).filter(([, effect]) => effect.percent !== null);
  if (!rows.length) return "";
  const title = label(`${measure.name}_percent`), left = widthOf(rows.map(([name]) => name)) + 20, bottom = 22 + 26 * rows.length;
  const percents = [100, ...rows.map(([, e]) => e.percent)], reach = 3 * greatest(percents.map(Math.abs)), floor = least(percents) < 0 ? -reach : 0;
  const x = scale([...percents, ...rows.flatMap(([, e]) => [Math.max(e.percent_low ?? 0, floor), Math.min(e.percent_high ?? 0, reach)])], left, left + 320);
  const parts = rows.flatMap(([name, e], i) => {
    const y = 24 + 26 * i, runsOn = e.percent_high > x.ticks.at(-1) ? "m-6 -4l6 4l-6 4" : "";
    const runsBack = e.percent_low < x.ticks[0] ? `M${x.from + 6} ${y - 4}l-6 4l6 4` : "";
    return [text(clipped(name), left - 10, y + 4, "end"), dot(x(e.percent), y, 4.5, {}, `${shown(e.percent)}%`),
      ...e.percent_low === null ? [] : [stroke(`M${x(e.percent_low)} ${y}H${x(e.percent_high)}${runsOn}${runsBack}`, { "stroke-width": 1.5 })]];
  });
  const svg = drawing(left + 350, bottom + 48, [stroke(`M${x(100)} 8V${bottom}`, { stroke: GREY, "stroke-dasharray": "4 3" }), ...xAxis(x, bottom, title), ...parts]);
  return figure(`${measure.name}-effect`, "Effects", `As a percentage of ${control.name}, with 95% intervals that hold for all conditions at once.`, svg,
    { Effects: () => [["Condition", "Percent of control", "Upper limit", "Lower limit"], ...rows.map(([name, e]) => [name, e.percent, e.percent_high, e.percent_low])] });
}

// `valueAt(replicate, i)` is null where a replicate has none. The table has a subcolumn for each replicate.
function curvesFigure(name, title, conditions, xs, valueAt, xTitle, yTitle) {
  const curves = conditions.map(condition => xs.flatMap((at, i) => {
    const values = condition.members.map(r => valueAt(r, i)).filter(v => v !== null), middle = mean(values), n = values.length;
    const margin = n > 1 ? EXPERIMENT.t[n - 2] * Math.sqrt(mean(values.map(v => (v - middle) ** 2)) / (n - 1)) : 0;
    return n ? [{ at, middle, margin, isSigned: least(values) < 0 }] : [];
  }));
  // An interval alone does not take the axis below zero, since most measures cannot be negative.
  const points = curves.flat(), sides = points.some(p => p.isSigned) ? [-1, 1] : [1];
  const x = scale(xs, 66, 406), y = scale(points.flatMap(p => sides.map(side => p.middle + side * p.margin)), 280, 14);
  const colourOf = i => !i ? INK : conditions.length > PALETTE.length + 1 ? colour(0.25 + 0.7 * (i - 1) / (conditions.length - 2)) : PALETTE[i - 1];
  const line = (curve, side) => curve.map(p => `${x(p.at).toFixed(1)},${y(p.middle + side * p.margin).toFixed(1)}`);
  const svg = drawing(450 + widthOf(conditions.map(c => c.name)), 328, [
    ...curves.map((curve, i) => shape("polygon", { points: [...line(curve, 1), ...line(curve, -1).reverse()].join(" "), fill: colourOf(i), "fill-opacity": 0.13 })),
    ...curves.map((curve, i) => shape("polyline", { points: line(curve, 0).join(" "), fill: "none", stroke: colourOf(i), "stroke-width": i ? 2 : 3 })),
    ...xAxis(x, 280, xTitle), ...yAxis(y, 66, yTitle), ...zeroLine(y, 66, 406), ...legend(conditions.map((c, i) => [c.name, colourOf(i)]), 420, 22)]);
  const table = () => {
    const groups = conditions.map(c => aligned(conditions, c.members)), most = greatest(groups.map(group => group.length));
    return sideBySide([[xTitle, ...xs], ...groups.flatMap((group, c) =>
      Array.from({ length: most }, (_, k) => [conditions[c].name, ...xs.map((_, i) => group[k] ? valueAt(group[k], i) : null)]))]);
  };
  return figure(name, title, `The mean of the ${EXPERIMENT.replicate}s, with its 95% interval where there are several.`, svg, { Curves: table });
}

// Of the axon or the dendrites alone, if the chosen measure is.
function shollFigure(family, conditions, measure) {
  const part = measure.name.match(/^(axon|dendrite)_/)?.[1], of = replicate => replicate.sholl[part ? `${part}_crossings` : "crossings"];
  const count = greatest(conditions.flatMap(c => c.members.map(r => of(r)?.length ?? 0)));
  return count < 2 ? "" : curvesFigure(part ? `sholl-${part}s` : "sholl", `Sholl profile${part ? ` of the ${part}s` : ""}`, conditions, EXPERIMENT.radii.slice(0, count),
    (replicate, i) => of(replicate) && (of(replicate)[i] ?? 0), `${EXPERIMENT.isFromEdges ? "Distance from the edge" : "Sholl radius"} (${micro(family.unit)})`,
    `Crossings${part ? ` of ${part}s` : ""} per ${BODY}`);
}

function growthFigure(frames, conditions, measure) {
  if (frames.length < 2) return "";
  const identity = r => JSON.stringify([r.treatment, r.concentration, replicateName(r)]);
  const byFrame = frames.map(frame => new Map(frame.replicates.map(r => [identity(r), r])));
  const ever = [...new Map(byFrame.flatMap(found => [...found])).values()];  // also those that the chosen frame lacks
  const whole = conditions.map(c => ({ ...c, members: ever.filter(r => c.members.some(member => sameCondition(member, r))) }));
  // Frames that were taken at different times in different replicates have no one time.
  const spans = frames.map(frame => frame.replicates.map(r => r.time)), times = spans.map(mean), gap = greatest(times) / (frames.length - 1);
  const isTimed = spans.every((span, i) => span.every(time => time !== null && Math.abs(time - times[i]) < gap / 4));
  const [size, unit] = greatest(times) > 3 * 3600 ? [3600, "h"] : greatest(times) > 180 ? [60, "min"] : [1, "s"];
  return curvesFigure(`${measure.name}-growth`, "Growth", whole, isTimed ? times.map(time => Number((time / size).toPrecision(6))) : frames.map(frame => frame.frame),
    (replicate, i) => byFrame[i].has(identity(replicate)) ? measure.value(byFrame[i].get(identity(replicate))) : null, isTimed ? `Time (${unit})` : "Frame", measure.axis);
}

function interval(row, stem) {
  const [middle, low, high] = ["percent", "percent_low", "percent_high"].map(name => row[stem + name]);
  return middle === null ? "" : `${shown(middle)}%${low === null ? "" : ` (${shown(low)} to ${shown(high)})`}`;
}

function means(effect) {
  const difference = effect.difference_low === null ? "" :
    `, a difference of ${shown(effect.mean - effect.versus_mean)} (${shown(effect.difference_low)} to ${shown(effect.difference_high)})`;
  return effect.replicate_count ? `${shown(effect.mean)} against ${shown(effect.versus_mean)}${difference}` : "";
}

function drawTables(family, conditions, measure, effectOf) {
  const kind = EXPERIMENT.replicate, others = conditions.slice(1, MOST_LISTED + 1);
  $("effects").replaceChildren(others.length ? listTable(["condition", `% of ${conditions[0].name} (95% interval)`, "p, corrected", "means", `${kind}s`, "test"],
    others.map(c => [c.name, effectOf(c)]).map(([name, e]) =>
      [name, interval(e, ""), pText(e.p_adjusted), means(e), e.replicate_count ? `${e.replicate_count} against ${e.versus_replicate_count}` : 0, e.test])) : "");
  const hits = TABLES.hits.filter(isOf(family)).slice(0, MOST_LISTED);
  $("hits-part").hidden = !hits.length || BODY !== "cell" || !total(TABLES.images, "soma_count");
  $("hits").replaceChildren(listTable(["condition", "neurite length per soma", "p", "cells", "p", "verdict"], hits.map(row =>
    [conditionName(row), interval(row, "outgrowth_"), pText(row.outgrowth_p_adjusted), interval(row, "cells_"), pText(row.cells_p_adjusted),
      el("span", { className: row.verdict.includes("fewer") ? "warn" : "" }, row.verdict)])));
  const pairs = TABLES.comparisons.filter(row => isOf(family)(row) && row.measure === measure.name).slice(0, MOST_LISTED);
  const named = (treatment, concentration) => `${treatment} ${shown(concentration)}`, weak = pairs.filter(row => row.p_holm_least >= 0.05);
  $("comparisons-part").hidden = !pairs.length;
  $("powerless").textContent = !weak.length ? "" : `With so few ${kind}s, ${weak.length === pairs.length ? "these tests" : `${weak.length} of these tests`} ` +
    `cannot reach significance, however great the effect: no corrected p can be under ${pText(Math.min(...weak.map(row => row.p_holm_least)))}. Go by the effects above.`;
  $("comparisons").replaceChildren(listTable(["condition", "versus", "mean", "its mean", `${kind}s`, "p", "p, Holm", "least possible"], pairs.map(row => [
    named(row.treatment, row.concentration), named(row.versus_treatment, row.versus_concentration),
    row.mean, row.versus_mean, `${row.well_count} and ${row.versus_well_count}`, row.p_value, row.p_holm, row.p_holm_least])));
}

function drawConditions() {
  const frames = EXPERIMENT.families.filter(family => familyName(family) === $("subset").value), family = frames.find(inFrame);
  $("statistics").hidden = $("dose-section").hidden = !family;
  if (!family) return $("replicates").replaceChildren("There are no images of this frame.");
  const conditions = conditionsOf(family), [control, ...others] = conditions, measure = chosenMeasure(family);
  const pages = Array.from({ length: Math.ceil(others.length / AT_ONCE) }, (_, i) => others.slice(i * AT_ONCE, (i + 1) * AT_ONCE));
  fillLabelled($("some"), [...pages.keys()], i => `${pages[i][0].name} to ${pages[i].at(-1).name}`).parentNode.hidden = pages.length < 2;
  const effects = new Map(TABLES.effects.filter(row => isOf(family)(row) && row.measure === measure.name).map(row => [JSON.stringify([row.treatment, row.concentration]), row]));
  const some = [control, ...pages[$("some").value] ?? []], effectOf = condition => effects.get(condition.key);
  const counts = distinct(conditions.map(c => c.members.length)).sort((a, b) => a - b);
  const fields = family.replicates.flatMap(r => r.images.map(i => TABLES.images[i]));
  $("replicates").textContent = `The replicates are ${EXPERIMENT.replicate}s: ${counts.length > 1 ? `${counts[0]} to ` : ""}${counts.at(-1)} for each condition. ` +
    `They hold ${[counted(fields.length, "image"), ...bodiesIn(fields)].join(" and ")}, which are not counted as replicates.` +
    (total(fields, "edited") ? ` By hand, ${counted(total(fields, "edited_count"), "cell was", "cells were")} edited, and ${total(fields, "excluded_count")} more excluded.` : "");
  const unclear = Math.round(fields.reduce((n, row) => n + row.soma_count * (1 - (row.polarised_share ?? 1)), 0));
  $("doubt").textContent = !unclear || !/^(axon|dendrite)_/.test(measure.name) ? "" :
    `${counted(unclear, "cell has", "cells have")} no clear axon. Unless a marker showed none, the longest thin neurite was taken: see axon_basis in cells.csv.`;
  $("figures").replaceChildren(cellsFigure(some, measure, effectOf), effectsFigure(some, measure, effectOf), shollFigure(family, some, measure),
    growthFigure(frames.filter(frame => frame.frame !== null), some, measure));
  drawTables(family, conditions, measure, effectOf);
  drawDoses(family, measure);
}

function startConditions() {
  const names = distinct(EXPERIMENT.families.map(familyName));
  fill($("subset"), names).parentNode.hidden = names.length < 2 && !names[0];
  const first = PRESET_MEASURE ?? (total(TABLES.images, "soma_count") ? "neurite_length_per_cell_pooled" : "neurite_length_mean");
  const isSeen = (column, i) => column === first || EXPERIMENT.families.some(family => family.replicates.some(r => r.values[i]));
  fillLabelled($("tested"), Object.values(EXPERIMENT.tested).filter(isSeen), label).value = first;
  $("excluded-part").hidden = !EXPERIMENT.excluded.length;
  $("excluded").replaceChildren(listTable([EXPERIMENT.replicate === "well" ? "well" : "image", "reason"], EXPERIMENT.excluded.slice(0, MOST_LISTED)));
  for (const id of ["tested", "subset", "some", "percent"]) $(id).onchange = drawConditions;
}
