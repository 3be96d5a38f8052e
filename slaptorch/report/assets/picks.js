// The picks at each point of the floor: the map's three views of them, and the bins that one dot stands for.
// A side is "before" or "after".

const MOST_RINGS = 100; // With more, rings are everywhere and single nothing out.
const MOST_TIP_LINES = 8;

function picksAtPoints(side) {
  const picks = data.points.map(() => 0);
  data[side].forEach((location, product) => {
    if (location !== NOWHERE) picks[data.point[location]] += data.picks[side][product];
  });
  return picks;
}

const locationsAt = groupBy(data.point, data.points.length);
const productsIn = {
  before: groupBy(data.before, data.locations.length),
  after: groupBy(data.after, data.locations.length),
};
const picksAt = { before: picksAtPoints("before"), after: picksAtPoints("after") };
const changeAt = picksAt.after.map((picks, point) => picks - picksAt.before[point]);
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 1);

// The colour at `share`, from 0 to 1, of the way through `stops`.
function blend(stops, share) {
  const position = share * (stops.length - 1);
  const low = Math.min(Math.floor(position), stops.length - 2);
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  const mixed = (at) => channel(stops[low], at) + (channel(stops[low + 1], at) - channel(stops[low], at)) * (position - low);
  return `rgb(${[1, 3, 5].map((at) => Math.round(mixed(at))).join(",")})`;
}

function showLegend(low, colours, high, plain, ringed = []) {
  byId("low").textContent = low;
  byId("high").textContent = high;
  byId("ramp").style.background = `linear-gradient(to right, ${colours.join(",")})`;
  byId("plain").textContent = plain;
  byId("key-plain").style.background = data.colours.empty;
  for (const kind of ["new", "moved"]) {
    byId(`key-${kind}`).style.borderColor = data.colours[kind];
    byId(`key-${kind}`).parentElement.hidden = !ringed.includes(kind);
  }
}

function drawChange(map) {
  const most = largest(changeAt);
  map.drawDots((point) => {
    // A few points change far more than the rest, which the root keeps visible.
    const strength = Math.sqrt(Math.abs(changeAt[point]) / most);
    const colour = blend(data.colours.change, 0.5 + Math.sign(changeAt[point]) * (0.1 + 0.4 * strength));
    return strength ? [0.6 + 0.7 * strength, colour] : null;
  });
  showLegend(`${whole(most)} fewer picks`, data.colours.change, `${whole(most)} more`, "No change");
}

// `side` is "before" or "after". The two share one scale.
function drawPicks(map, side) {
  const counts = [...picksAt.before, ...picksAt.after].filter(Boolean).sort((a, b) => a - b);
  // The scale leaves out the quietest twentieth of the points, which would stretch it and make the rest look alike.
  const fewest = counts[Math.floor(counts.length / 20)] ?? 1;
  const most = Math.max(fewest + 1, largest(counts));
  map.drawDots((point) => {
    const picks = picksAt[side][point];
    return picks ? [1, blend(data.colours.picks, Math.max(0, Math.log(picks / fewest)) / Math.log(most / fewest))] : null;
  });
  const ringed = ["new", "moved"].filter((kind) => {
    const placed = [...data.products.keys()].filter((product) => fateOf(product) === kind && data[side][product] !== NOWHERE);
    const points = new Set(placed.map((product) => data.point[data[side][product]]));
    if (points.size > MOST_RINGS) return false;
    for (const point of points) dot(map.dots, point, 1.15, { class: "ring", stroke: data.colours[kind] });
    return points.size > 0;
  });
  showLegend(fewest > 1 ? `Up to ${whole(fewest)} picks` : "1 pick", data.colours.picks, whole(most), "Never picked from", ringed);
}

function fateOf(product) {
  if (data.home[product] === NOWHERE) return "new";
  return data.home[product] === data.after[product] ? "stays" : "moved";
}

function showViews(map) {
  const buttons = [...byId("views").children];
  const show = (view) => {
    for (const button of buttons) button.setAttribute("aria-pressed", button.value === view);
    if (view === "change") drawChange(map);
    else drawPicks(map, view);
  };
  for (const button of buttons) button.addEventListener("click", () => show(button.value));
  show(changeAt.some(Boolean) ? "change" : "after");
  byId("before-note").textContent = data.beforeNote ?? "";
}

// The text that is shown when the pointer is over a point.
function describePoint(point) {
  const names = (side, location) => productsIn[side][location].map((product) => data.products[product]).join(", ") || "empty";
  const lines = locationsAt[point].slice(0, MOST_TIP_LINES).map((location) => {
    const before = names("before", location);
    const after = names("after", location);
    return `${data.locations[location]}: ${before === after ? after : `${before} → ${after}`}`;
  });
  const rest = locationsAt[point].length - lines.length;
  if (rest) lines.push(`and ${rest} more`);
  const picks = `Picks: ${whole(picksAt.before[point])} before, ${whole(picksAt.after[point])} after`;
  return [data.depots.includes(point) ? `Depot. ${picks}` : picks, ...lines].join("\n");
}

// Lists every location at a point, with its products before and after.
function showBins(point) {
  const cellsOf = (side, location) => [
    productsIn[side][location].map((product) => data.products[product]).join("\n") || "–",
    productsIn[side][location].map((product) => whole(data.picks[side][product])).join("\n"),
  ];
  const locations = locationsAt[point];
  const groups = locations.map((location) => [
    [data.locations[location], ...cellsOf("before", location), ...cellsOf("after", location)],
  ]);
  const bodies = fillTable(byId("bins"), ["Location", "Before", "#Picks", "After", "#Picks"], groups);
  locations.forEach((location, row) => {
    bodies[row].classList.toggle("changed", productsIn.before[location].join() !== productsIn.after[location].join());
  });
}
