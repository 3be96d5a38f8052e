// The route of one batch, with its pick list.

function showBatch(floor, batch) {
  floor.overlay.replaceChildren();
  shape(floor.overlay, "polyline", { class: "path", points: batch.path.join(" ") });
  const points = [...new Set(batch.route.map((location) => data.point[location]))];
  const radius = Math.max(6, Math.min(15, 110 / Math.sqrt(points.length)));
  points.forEach((point, stop) => {
    const [x, y] = data.points[point];
    dot(floor.overlay, point, radius / data.radius, { fill: data.colours.picks[3], stroke: "#fff", "stroke-width": 1.5 });
    shape(floor.overlay, "text", { x, y, "font-size": radius * 1.15, fill: "#fff" }).textContent = stop + 1;
  });
  const lines = batch.orders.flatMap(([order, products]) => products.map((product) => [order, product]));
  const groups = batch.route.map((location) =>
    lines
      .filter(([, product]) => data.after[product] === location)
      .map(([order, product]) => [points.indexOf(data.point[location]) + 1, data.locations[location], data.products[product], order]),
  );
  fillTable(byId("picks"), ["#Stop", "Location", "Product", "Order"], groups);
}

function showRoutes() {
  byId("routes-section").hidden = !data.batches.length;
  if (!data.batches.length) return;
  const [floor, list] = [new Floor(byId("route"), describePoint), byId("batch")];
  floor.drawDots();
  byId("routes-note").textContent = data.routesNote;
  data.batches.forEach((batch, position) => {
    const wave = batch.wave ? ` (${batch.wave})` : "";
    const label = `Batch ${whole(batch.number)}${wave}: ${batch.orders.length} order${batch.orders.length === 1 ? "" : "s"}, distance ${amount(batch.distance)} ${data.unit}`.trim();
    add(list, "option", label).value = position;
  });
  list.addEventListener("change", () => showBatch(floor, data.batches[list.value]));
  showBatch(floor, data.batches[0]);
}
