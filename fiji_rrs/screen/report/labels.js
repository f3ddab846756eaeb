const PLAIN_WORDS = {
  field_area: "Area within the neurites", neurite_net_intensity: "Neurite intensity above background",
  field_volume: "Volume within the neurites",
  soma_count: "Cells", other_cell_count: "Other cells", root_count: "Primary neurites", tip_count: "Tips",
  branch_point_count: "Branch points", segment_count: "Segments", max_layer: "Highest branch order",
  growing_share: "Share of cells with a long neurite", doubtful_share: "Share of length with a doubtful owner",
  neurite_length_per_soma: "All neurite length per soma", field_count: "Fields", failed_count: "Failed fields",
  flagged_count: "Flagged fields", edited_count: "Edited cells", excluded_count: "Excluded cells", edited: "Edited fields",
  axon_branch_point_count: "Axon branch points", dendrite_branch_point_count: "Dendrite branch points",
  dendrite_count: "Primary dendrites", polarised_share: "Share of cells with a clear axon",
  bead_density: "Beads per length of axon", bead_count: "Beads", whole_length: "Length of whole axon", broken_length: "Length of broken axon",
  outgrowth_reach: "Mean reach", outgrowth_max_reach: "Greatest reach", outgrowth_count: "Neurites",
};
const BODY = DATA.tables.images.columns.includes("outgrowth_area_per_cell") ? "explant" : "cell";
const micro = unit => unit === "um" ? "µm" : unit;
const dose = (value, unit) => value === null ? "" : `${shown(value)} ${unit ?? ""}`.trim();
const counted = (count, one, many = `${one}s`) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
const total = (rows, column) => rows.reduce((sum, row) => sum + (row[column] ?? 0), 0);
const conditionName = row => `${row.treatment} ${dose(row.concentration, row.concentration_unit)}`.trim();
const pText = p => p === null ? "" : p < 0.0001 ? "< 0.0001" : p > 0.99 ? "> 0.99" : String(Number(p.toPrecision(2)));

// For a column of wells.csv, such as neurite_length_per_cell_pooled. With no unit, for a menu, it says how fields are summed.
function label(column, unit) {
  const [, name, ending] = column.match(/^(.*?)(?:_(mean|total|pooled|percent))?$/), stem = name.replace(/_per_cell$/, "");
  const words = (PLAIN_WORDS[stem] ?? stem[0].toUpperCase() + stem.slice(1).replaceAll("_", " ")) + (stem === name ? "" : ` per ${BODY}`);
  if (ending === "percent") return `${words} (% of control)`;
  const isSum = `${name}_total` in (TABLES.wells[0] ?? TABLES.cultures?.[0] ?? {});
  const whole = ending === "total" ? " in all fields" : isSum ? " per field" : ending === "mean" ? ", mean of fields" : "";
  const kind = name === "blur" ? "px" : DATA.units[name.replace(/_per_soma$/, "")] ?? "";
  const measured = kind.replace(/µm(²?) or px²?/, `${micro(unit)}$1`).replace(/[()]/g, "");
  return words + whole + (unit && !["", "count", "ratio"].includes(kind) ? ` (${measured})` : "");
}

function fillLabelled(select, values, text) {
  for (const option of fill(select, values).options) option.text = text(option.value);
  return select;
}
