// The sections of the report. Text goes in through textContent only.

const byId = (id) => document.getElementById(id);
const amount = (value) => value.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

// A heading that starts with "#" is that of a column of numbers. Each group of rows is ruled off.
function fillTable(table, headings, groups) {
  const kind = (column) => (headings[column].startsWith("#") ? "number" : "");
  table.replaceChildren();
  const head = add(add(table, "thead"), "tr");
  headings.forEach((heading, column) => add(head, "th", heading.replace("#", ""), kind(column)));
  const body = add(table, "tbody");
  for (const rows of groups) {
    rows.forEach((cells, position) => {
      const row = add(body, "tr", "", position ? "" : "first");
      cells.forEach((cell, column) => add(row, "td", cell, kind(column)));
    });
  }
}

function showHeadline() {
  document.title = `Slotting report: ${data.name}`;
  byId("name").textContent = data.name;
  byId("summary").textContent = data.summary;
  for (const [title, figure, note] of data.cards) {
    const card = add(byId("cards"), "div", "", "card");
    add(card, "span", title);
    add(card, "strong", figure);
    add(card, "p", note, "note");
  }
}

function pickColour(picks, most) {
  const stops = data.colours.picks;
  const position = (Math.log(picks) / Math.log(Math.max(2, most))) * (stops.length - 1);
  const low = Math.min(Math.floor(position), stops.length - 2);
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  const mixed = (at) => channel(stops[low], at) + (channel(stops[low + 1], at) - channel(stops[low], at)) * (position - low);
  return `rgb(${[1, 3, 5].map((at) => Math.round(mixed(at))).join(",")})`;
}

function showFloors() {
  const floors = [new Floor(byId("before"), data.before), new Floor(byId("after"), data.after)];
  const most = floors.flatMap((floor) => floor.picksAt).reduce((a, b) => Math.max(a, b), 1);
  const kinds = data.home.map((home, product) => (home === NOWHERE ? "new" : home !== data.after[product] && "moved"));
  for (const floor of floors) {
    floor.linked = floors;
    floor.drawDots((picks) => pickColour(picks, most));
    kinds.forEach((kind, product) => kind && floor.ring(product, data.colours[kind]));
  }
  byId("before-title").textContent = data.beforeTitle;
  byId("most").textContent = most;
  byId("ramp").style.background = `linear-gradient(to right, ${data.colours.picks.join(",")})`;
  if (most === 1) byId("ramp").style.background = data.colours.picks[0];
  byId("key-empty").style.background = data.colours.empty;
  for (const kind of ["new", "moved"]) {
    byId(`key-${kind}`).style.borderColor = data.colours[kind];
    byId(`key-${kind}`).parentElement.hidden = !kinds.includes(kind);
  }
  byId("search").addEventListener("input", (event) => search(floors, event.target.value.trim()));
}

// An exact id wins; otherwise every product whose id or location holds the text is marked.
function search(floors, text) {
  const all = [...data.products.keys()];
  const where = (product) => data.locations[data.after[product]];
  const tests = [
    (product) => data.products[product] === text,
    (product) => where(product) === text,
    (product) => `${data.products[product]}\n${where(product)}`.toLowerCase().includes(text.toLowerCase()),
  ];
  const found = text ? (tests.map((test) => all.filter(test)).find((matches) => matches.length) ?? []) : [];
  for (const floor of floors) {
    const points = found.slice(0, 200).map((product) => data.point[floor.location[product]]);
    floor.highlight(points.filter((point) => point !== undefined));
  }
  const told = found.slice(0, 4).map((product) => {
    const home = data.home[product];
    const verb = home === NOWHERE ? "is new, at" : home === data.after[product] ? "stays at" : `moves from ${data.locations[home]} to`;
    return `${data.products[product]} ${verb} ${where(product)}`;
  });
  if (found.length > told.length) told.push(`${found.length - told.length} more`);
  byId("found").textContent = text ? told.join("; ") || "No product matches." : "";
}

function showMoves() {
  if (data.chains?.length) {
    byId("moves-title").textContent = "Moves";
    byId("moves-note").textContent =
      "Do each chain from top to bottom, or leave it out whole. A product that is set aside is put away later in its chain. Savings are estimates.";
    const groups = data.chains.map((chain, number) =>
      chain.moves.map((move, step) => [
        step ? "" : number + 1,
        move.sku,
        move.source ?? "(new)",
        move.target,
        move.set_aside.join(", "),
        ...[chain.saving, chain.effort].map((value) => (step || !chain.saving ? "" : amount(value))),
      ]),
    );
    fillTable(byId("moves"), ["Chain", "Product", "From", "To", "First set aside", "#Saving", "#Effort"], groups);
    return;
  }
  const fresh = [...data.home.keys()].filter((product) => data.home[product] === NOWHERE);
  fresh.sort((a, b) => data.picks[b] - data.picks[a]);
  byId("moves-section").hidden = !fresh.length;
  byId("moves-section").classList.add("short");
  byId("moves-title").textContent = "Where the new products go";
  const rows = fresh.map((product) => [[data.products[product], data.locations[data.after[product]], data.picks[product]]]);
  fillTable(byId("moves"), ["Product", "Location", "#Picks"], rows);
}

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
  const [floor, list] = [new Floor(byId("route"), data.after), byId("batch")];
  floor.drawDots();
  data.batches.forEach((batch, number) => {
    const wave = batch.wave ? ` (${batch.wave})` : "";
    const label = `Batch ${number + 1}${wave}: ${batch.orders.length} orders, distance ${amount(batch.distance)}`;
    add(list, "option", label).value = number;
  });
  list.addEventListener("change", () => showBatch(floor, data.batches[list.value]));
  showBatch(floor, data.batches[0]);
}

function showCharts() {
  for (const chart of data.charts) {
    const figure = add(byId("charts"), "figure");
    add(figure, "figcaption", chart.title);
    add(figure, "p", chart.note, "note");
    Object.assign(add(figure, "img"), { src: `data:image/svg+xml;base64,${chart.image}`, alt: chart.title });
  }
}

showHeadline();
showFloors();
showMoves();
showRoutes();
showCharts();
