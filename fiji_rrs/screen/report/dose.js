function doseFigure(fit, family, name) {
  const index = Object.keys(EXPERIMENT.tested).indexOf(name), [left, start, right, top, bottom] = [66, 108, 408, 14, 260];
  const value = replicate => (fit.summary === "percent" ? replicate.percentages : replicate.values)[index];
  const treated = family.replicates.filter(r => r.treatment === fit.treatment && r.concentration !== null && !r.control);
  const controls = family.replicates.filter(r => r.control === "negative" && treated.some(other => other.plate === r.plate));
  const points = [...controls.map(r => [0, r]), ...treated.map(r => [r.concentration, r])].filter(([, r]) => value(r) !== null);
  const logs = treated.filter(r => r.concentration).map(r => Math.log10(r.concentration));
  const [first, last] = [Math.floor(Math.min(...logs) - 0.05), Math.ceil(Math.max(...logs) + 0.05)];
  const x = c => c ? start + (right - start) * Math.min(Math.max((Math.log10(c) - first) / (last - first), 0), 1) : left + 14;
  const y = scale(points.map(([, r]) => value(r)), bottom, top);
  const xTitle = `Concentration${fit.concentration_unit ? ` (${fit.concentration_unit})` : ""}`;
  const parts = [...yAxis(y, left, label(`${name}_${fit.summary}`, fit.unit)), ...zeroLine(y, left, right), stroke(`M${left} ${bottom}h28M${start} ${bottom}H${right}`),
    text("0", x(0), bottom + 18), text(xTitle, (left + right) / 2, bottom + 38)];
  for (let k = first; k <= last; k++) parts.push(text(shown(10 ** k), x(10 ** k), bottom + 18), stroke(`M${x(10 ** k)} ${bottom}v4`));
  let verdict = el("span", { className: "warn" }, fit.status);
  if (fit.ic50 !== null) {
    const line = Array.from({ length: 81 }, (_, i) => 10 ** (first + (last - first) * i / 80))
      .map(c => `${x(c)},${y(fit.bottom + (fit.top - fit.bottom) / (1 + (fit.ic50 / c) ** fit.hill))}`);
    parts.push(
      shape("rect", { x: x(fit.ic50_low), y: top, width: x(fit.ic50_high) - x(fit.ic50_low), height: bottom - top, fill: "#e69f00", "fill-opacity": 0.2 }),
      stroke(`M${x(fit.ic50)} ${top}V${bottom}`, { stroke: "#d55e00", "stroke-dasharray": "4 3" }),
      shape("polyline", { points: line.join(" "), fill: "none", stroke: INK, "stroke-width": 2 }));
    verdict = `${fit.hill < 0 ? "IC50" : "EC50"} ${dose(fit.ic50, fit.concentration_unit)} ` +
      `(${shown(fit.ic50_low)} to ${shown(fit.ic50_high)}), Hill slope ${shown(fit.hill)}, R² ${shown(fit.r_squared)}`;
  }
  parts.push(...points.map(([c, r]) => dot(x(c), y(value(r)), 3.5, { fill: PALETTE[0], "fill-opacity": 0.67 }, `${replicateName(r)}: ${shown(value(r))}`)));
  const table = () => {
    const rows = distinct(points.map(([c]) => c)).map(c => [c, ...points.filter(([own]) => own === c).map(([, r]) => value(r))]);
    const headings = [xTitle, ...Array(greatest([1, ...rows.map(row => row.length)]) - 1).fill(fit.treatment)];
    return [headings, ...rows.map(row => headings.map((_, i) => row[i] ?? null))];
  };
  return figure(`${name}-dose`, fit.treatment || "The treatment", verdict, drawing(430, 306, parts), { Doses: table });
}

function drawDoses(family, measure) {
  const wanted = table => TABLES[table].filter(row => row.measure === measure.name && isOf(family)(row));
  const inPercent = $("percent").checked && wanted("dose_response").some(row => row.summary === "percent");
  const fits = wanted("dose_response").filter(row => (row.summary === "percent") === inPercent);
  $("dose-section").hidden = !fits.length;
  $("dose-note").textContent = `Each dot is a ${EXPERIMENT.replicate}. The band is the IC50's 95% interval.`;
  $("curves").replaceChildren(...fits.map(fit => doseFigure(fit, family, measure.name)));
  $("z-prime").textContent = wanted("z_prime").map(row => `Z′ of ${row.plate}: ${shown(row.z_prime) || "none"}.`).join(" ");
}
