// The route of one batch with its pick list, beside the route that picked the same orders before.

const MARKER_PIXELS = 8; // The radius of a stop's number.
const GOLDEN_ANGLE = 2.39996; // Turning by it, a spiral tries the places around a point evenly.

// A place for each marker: on its stop if that is free, or else the nearest free one within `bounds`.
function spread(stops, radius, [left, top, width, height]) {
  const placed = [];
  const isFree = ([x, y]) => placed.every(([px, py]) => Math.hypot(px - x, py - y) >= 2 * radius);
  const isInside = ([x, y]) => Math.min(x - left, left + width - x, y - top, top + height - y) >= radius;
  for (const [x, y] of stops) {
    let place = [x, y];
    for (let turn = 1; turn < 40 * stops.length && !(isFree(place) && isInside(place)); turn++) {
      const away = 0.6 * radius * Math.sqrt(turn);
      place = [x + away * Math.cos(turn * GOLDEN_ANGLE), y + away * Math.sin(turn * GOLDEN_ANGLE)];
    }
    placed.push(place);
  }
  return placed;
}

function drawRoute(map, batch, points) {
  map.overlay.replaceChildren();
  shape(map.overlay, "polyline", { class: "path", points: batch.path.join(" ") });
  // Markers shrink if together they would take more than a quarter of the floor.
  const radius = Math.min(MARKER_PIXELS * map.pixel, Math.sqrt((map.whole[2] * map.whole[3]) / points.length) / 4);
  const stops = points.map((point) => data.points[point]);
  const places = spread(stops, 1.05 * radius, map.whole);
  const fill = data.colours.picks[3];
  places.forEach((place, stop) => {
    shape(map.overlay, "polyline", { class: "leader", points: [stops[stop], place].join(" "), stroke: fill });
    shape(map.overlay, "circle", { cx: stops[stop][0], cy: stops[stop][1], r: radius / 4, fill });
  });
  places.forEach(([x, y], stop) => {
    shape(map.overlay, "circle", { class: "stop", cx: x, cy: y, r: radius, fill });
    shape(map.overlay, "text", { x, y, "font-size": radius * (stop < 99 ? 1.15 : 0.85), fill: "#fff" }).textContent = stop + 1;
  });
}

const batchName = (batch) => `Batch ${whole(batch.number)}${batch.wave && ` (${batch.wave})`}`;
const ordersOf = (batch) => batch.orders.map(([order]) => order);

// The map and the pick list of one side, "before" or "after".
class RoutePanel {
  constructor(side) {
    this.batches = data.routes[side];
    this.figure = byId("route-maps").appendChild(byId("route-template").content.firstElementChild.cloneNode(true));
    this.figure.id = `route-${side}`;
    this.figure.querySelector("h3").textContent = data.sides[side];
    this.figure.querySelector("svg").setAttribute("aria-label", `${data.sides[side]}: the batch's route`);
    const list = add(byId("pick-lists"), "div");
    add(list, "h3", `${data.sides[side]}: pick list`);
    this.table = add(add(list, "div", "", "scroll"), "table");
    this.table.id = `picks-${side}`;
    this.map = new FloorMap(this.figure.querySelector("svg"), this.figure.querySelector(".buttons"));
    this.map.marks.append(this.map.overlay); // On top, so that a depot's name hides no stop.
    this.map.drawDots();
  }

  show(position) {
    const batch = this.batches[position];
    const points = [...new Set(batch.route.map((location) => data.point[location]))];
    this.map.rescaled = () => drawRoute(this.map, batch, points);
    this.map.show(this.map.whole);
    this.map.rescaled();
    const facts = [counted(batch.orders.length, "order"), counted(points.length, "stop"), `${amount(batch.distance)} ${data.unit}`];
    this.figure.querySelector(".facts").textContent = `${batchName(batch)}: ${facts.join(", ")}.`;
    const rowsAt = new Map(batch.route.map((location) => [location, []]));
    for (const [order, lines] of batch.orders) {
      for (const [product, location] of lines) {
        const stop = points.indexOf(data.point[location]) + 1;
        rowsAt.get(location)?.push([stop, data.locations[location], data.products[product], order]);
      }
    }
    fillTable(this.table, ["#Stop", "Location", "Product", "Order"], [...rowsAt.values()]);
  }
}

// Says how far the two routes at a position can be compared.
function describePair(position) {
  if (!data.routes.before) return "";
  const before = new Set(ordersOf(data.routes.before[position]));
  const after = ordersOf(data.routes.after[position]);
  const shared = after.filter((order) => before.has(order)).length;
  if (shared === after.length && shared === before.size) return "Both routes pick the same orders.";
  return (
    `Each plan fills its own carts, so these two routes have only ${counted(shared, "order")} in common. ` +
    "Their lengths do not measure the saving."
  );
}

function showRoutes() {
  const batches = data.routes.after;
  byId("routes-section").hidden = !batches.length;
  if (!batches.length) return;
  const panels = ["before", "after"].filter((side) => data.routes[side]).map((side) => new RoutePanel(side));
  byId("routes-note").textContent = data.routesNote;
  for (const batch of batches) add(byId("batch"), "option", batchName(batch));
  followSelector(byId("batch"), (position) => {
    for (const panel of panels) panel.show(position);
    byId("pair-note").textContent = describePair(position);
  });
}
