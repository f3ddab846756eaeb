// The plate as a figure to save. On the page it is drawn with buttons, so that a well can be chosen.
const WELL_KEY = "− negative control    + positive control    × excluded", RAMP_STEPS = 40;

// `grid` has rows of wells, each with its value, colours and mark, or null where there is none.
function heatMap(grid, title, ends) {
  const size = Math.max(Math.min(30, 480 / grid[0].length), 16), bottom = 22 + size * grid.length, at = i => 26 + size * (i + 0.5);
  const squares = grid.flatMap((row, r) => [text(ROWS[r], 20, at(r), "end"), ...row.flatMap((well, c) => [
    shape("rect", { x: 27 + size * c, y: 23 + size * r, width: size - 2, height: size - 2, rx: 3, fill: well?.fill ?? "#f1f3f6" }),
    ...well?.mark ? [text(well.mark, at(c), at(r), "middle", { fill: well.ink })] : []])]);
  const ramp = Array.from({ length: RAMP_STEPS }, (_, i) => shape("rect", { x: 27 + 4 * i, y: bottom + 30, width: 4.5, height: 12, fill: colour(i / (RAMP_STEPS - 1)) }));
  return drawing(Math.max(32 + size * grid[0].length, 32 + LETTER * Math.max(title.length, WELL_KEY.length)), bottom + 86, [
    ...grid[0].map((_, c) => text(String(c + 1), at(c), 16)), ...squares, text(title, 27, bottom + 22, "start"), ...ramp,
    text(ends[0], 27, bottom + 57, "start"), text(ends[1], 27 + 4 * RAMP_STEPS, bottom + 57, "end"), text(WELL_KEY, 27, bottom + 77, "start", { style: "white-space:pre" })]);
}

function heatTable(grid, title) {
  return [[title, ...grid[0].map((_, c) => c + 1)], ...grid.map((row, r) => [ROWS[r], ...row.map(well => well?.value ?? null)])];
}
