// A map of the floor as SVG, which the mouse, a finger and the keyboard can zoom and pan.
// A place is [x, y] in the floor's own coordinates, and a point is a position in `data.points`.

const MARGIN = 70; // Room around the floor for labels and arrows.
const FARTHEST_RACK = 80; // Racks farther than this from every location and route are cropped.
const FEWEST_DOTS_ACROSS = 8; // Zooming stops when the view is as wide as so many dots,
const LEAST_ZOOM_LIMIT = 4; // but any floor can be magnified so many times.
const KEY_STEP = 0.2; // The share of the view by which an arrow key pans.
const KEY_DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const KEY_ZOOMS = { "+": 0.5, "=": 0.5, "-": 2, 0: Infinity };
const DRAG_PIXELS = 4; // A press that strays further is a drag, not a click.
const MOST_LABELS = 6; // More would hide the arrows that they name.
const LABEL_PLACES = [0.65, 0.45, 0.8, 0.25]; // As shares of the way along an arrow.
const WIDEST_LABEL = 0.45; // As a share of the view.
const AISLE_LETTER_PIXELS = 8; // The most that a letter of an aisle's name takes.
const AISLE_LINE_PIXELS = 14;

const within = (value, low, high) => Math.max(low, Math.min(value, high));
const overlap = (a, b) => a.left <= b.right && b.left <= a.right && a.top <= b.bottom && b.top <= a.bottom;

function dot(parent, point, scale, attributes) {
  const [cx, cy] = data.points[point];
  return shape(parent, "circle", { cx, cy, r: data.radius * scale, ...attributes });
}

// The least and the greatest coordinate of some places along one axis.
function span(places, axis) {
  const widened = ([low, high], place) => [Math.min(low, place[axis]), Math.max(high, place[axis])];
  return places.reduce(widened, [Infinity, -Infinity]);
}

// The view [left, top, width, height] that shows everything.
function wholeFloor() {
  const paths = Object.values(data.routes).flat().map((batch) => batch.path);
  const used = [data.points, ...data.walkways, ...paths].flat();
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
    const [low, high] = span(used, axis);
    const [firstRack, lastRack] = span(data.racks.flat(), axis);
    return [within(firstRack, low - FARTHEST_RACK, low) - MARGIN, within(lastRack, high, high + FARTHEST_RACK) + MARGIN];
  });
  return [left, top, right - left, bottom - top];
}

class FloorMap {
  // `zoomButtons` is the element that gets the map's buttons, and `choose` is told of a click on a point.
  constructor(svg, zoomButtons, choose = () => {}) {
    this.svg = svg;
    this.whole = wholeFloor();
    this.subject = []; // The points last searched for or chosen, on which the buttons and keys zoom.
    this.arrowLabels = [];
    this.rescaled = () => {}; // Redraws whatever the map's owner lays out in screen pixels.
    for (const rack of data.racks) {
      shape(svg, "polygon", { class: "rack", points: rack.join(" "), fill: data.colours.rack });
    }
    for (const line of data.walkways) {
      shape(svg, "polyline", { class: "walkway", points: line.join(" "), stroke: data.colours.rack });
    }
    this.dots = shape(svg, "g", {});
    this.marks = shape(svg, "g", {});
    this.aisles = shape(this.marks, "g", {});
    for (const point of new Set(data.depots)) {
      const [x, y] = data.points[point];
      shape(this.marks, "rect", { class: "depot", x: x - 8, y: y - 8, width: 16, height: 16, rx: 3 });
    }
    this.overlay = shape(this.marks, "g", {});
    this.hits = shape(this.marks, "g", {});
    this.labels = shape(this.marks, "g", {});
    this.addButtons(zoomButtons);
    this.listenToPointer(choose);
    svg.addEventListener("keydown", (event) => this.steer(event));
    this.show(this.whole);
    new ResizeObserver(() => this.show(this.view)).observe(svg);
    matchMedia("print").addEventListener("change", () => this.show(this.view)); // Paper has its own width.
  }

  // Steering

  addButtons(parent) {
    const buttons = [
      ["−", "Zoom out", 2],
      ["+", "Zoom in", 0.5],
      ["All", "Show all of the floor", Infinity],
    ];
    for (const [text, name, factor] of buttons) {
      const button = add(parent, "button", text);
      button.setAttribute("aria-label", name);
      button.addEventListener("click", () => this.zoom(factor));
    }
  }

  listenToPointer(choose) {
    const on = (name, listener) => this.svg.addEventListener(name, listener);
    let press = null; // Where the pointer went down, and where it was last.
    on("pointerdown", (event) => (press = event.isPrimary ? { first: event, last: event } : null));
    on("pointermove", (event) => {
      if (!event.buttons) return this.hover(event);
      if (!press || !event.isPrimary) return;
      this.pan((press.last.x - event.x) * this.pixel, (press.last.y - event.y) * this.pixel);
      press.last = event;
    });
    on("pointerleave", () => {
      byId("tip").hidden = true;
      press = null;
    });
    on("pointerup", (event) => {
      const isClick = press && Math.hypot(event.x - press.first.x, event.y - press.first.y) < DRAG_PIXELS;
      const point = this.pointAt(event);
      press = null;
      if (isClick && point !== NOWHERE) choose(point);
    });
    on("dblclick", (event) => {
      const isClose = this.view[2] <= 1.01 * Math.max(this.whole[2] / 5, this.narrowest);
      this.zoom(isClose ? Infinity : 0.4, this.placeAt(event.clientX, event.clientY));
    });
    on("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 0.8 : 1.25, this.placeAt(event.clientX, event.clientY));
    });
  }

  // The arrow keys scroll the page until the map is zoomed. Keys with Ctrl are the browser's.
  steer(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEY_ZOOMS) {
      this.zoom(KEY_ZOOMS[event.key]);
    } else if (event.key in KEY_DIRECTIONS && this.isZoomed) {
      const [right, down] = KEY_DIRECTIONS[event.key];
      this.pan(right * KEY_STEP * this.view[2], down * KEY_STEP * this.view[3]);
    } else {
      return;
    }
    event.preventDefault();
  }

  get isZoomed() {
    return this.view[2] < 0.99 * this.whole[2];
  }

  get narrowest() {
    return Math.min(2 * data.radius * FEWEST_DOTS_ACROSS, this.whole[2] / LEAST_ZOOM_LIMIT);
  }

  // Multiplies the view's width by `wanted`, as far as it may. The place `fixed` stays where it is on screen.
  zoom(wanted, fixed = this.zoomCentre()) {
    const [left, top, width, height] = this.view;
    const [x, y] = fixed;
    const factor = within(wanted, this.narrowest / width, this.whole[2] / width);
    this.show([x - (x - left) * factor, y - (y - top) * factor, width * factor, height * factor]);
  }

  // A point that was searched for or chosen, if one is in view; or else the middle.
  zoomCentre() {
    const [left, top, width, height] = this.view;
    const places = this.subject.map((point) => data.points[point]);
    return places.find((place) => this.sees(place)) ?? [left + width / 2, top + height / 2];
  }

  pan(right, down) {
    const [left, top, width, height] = this.view;
    this.show([left + right, top + down, width, height]);
  }

  sees([x, y]) {
    const [left, top, width, height] = this.view;
    return left <= x && x <= left + width && top <= y && y <= top + height;
  }

  // Zooms out if any of the points is out of view.
  reveal(points) {
    if (!points.every((point) => this.sees(data.points[point]))) this.show(this.whole);
  }

  // Shows a view, which is pushed back if it reaches beyond the floor.
  show([left, top, width, height]) {
    const [floorLeft, floorTop, floorWidth, floorHeight] = this.whole;
    this.view = [
      within(left, floorLeft, floorLeft + floorWidth - width),
      within(top, floorTop, floorTop + floorHeight - height),
      width,
      height,
    ];
    this.svg.setAttribute("viewBox", this.view.join(" "));
    // A finger scrolls the page until the map is zoomed, and pans the map from then on.
    this.svg.style.touchAction = this.isZoomed ? "none" : "manipulation";
    // Arrows and labels are sized in screen pixels, so they read the same at any zoom and on any screen.
    const formerPixel = this.pixel;
    this.pixel = 1 / this.svg.getScreenCTM().a;
    this.marks.style.setProperty("--pixel", `${this.pixel}px`);
    this.labelAisles();
    this.drawLabels();
    if (Math.abs(this.pixel - formerPixel) > 1e-3 * this.pixel) this.rescaled();
  }

  // From the screen to the floor

  placeAt(screenX, screenY) {
    const { x, y } = new DOMPoint(screenX, screenY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [x, y];
  }

  // What is seen of the floor. It is more than the view where the element has another shape.
  seen() {
    const frame = this.svg.getBoundingClientRect();
    const [left, top] = this.placeAt(frame.left, frame.top);
    const [right, bottom] = this.placeAt(frame.right, frame.bottom);
    return { left, top, right, bottom };
  }

  pointAt(event) {
    const [x, y] = this.placeAt(event.clientX, event.clientY);
    let nearest = NOWHERE;
    let gap = Math.max(1.5 * data.radius, this.view[2] / 40);
    data.points.forEach(([pointX, pointY], point) => {
      const away = Math.hypot(pointX - x, pointY - y);
      if (away >= gap) return;
      nearest = point;
      gap = away;
    });
    return nearest;
  }

  hover(event) {
    const point = this.pointAt(event);
    const tip = byId("tip");
    tip.hidden = point === NOWHERE;
    if (tip.hidden) return;
    tip.textContent = describePoint(point);
    tip.style.left = `${within(event.clientX + 14, 0, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${within(event.clientY + 14, 0, innerHeight - tip.offsetHeight - 8)}px`;
  }

  // Drawing

  // `styleOf` gives a point's size and colour, or nothing for a plain one.
  drawDots(styleOf = () => null) {
    this.dots.replaceChildren();
    const styles = data.points.map((_, point) => styleOf(point));
    // The plain ones come first, so that they cover no other.
    styles.forEach((style, point) => style || dot(this.dots, point, 0.45, { fill: data.colours.empty }));
    styles.forEach((style, point) => style && dot(this.dots, point, style[0], { fill: style[1] }));
  }

  // Rings `points`, and with a dashed line the `formerPoints` that products move away from.
  highlight(points, formerPoints = []) {
    this.subject = [...points, ...formerPoints];
    this.reveal(this.subject);
    this.hits.replaceChildren();
    for (const point of new Set(points)) dot(this.hits, point, 1.7, { class: "hit" });
    for (const point of new Set(formerPoints)) dot(this.hits, point, 1.7, { class: "former" });
  }

  // Each arrow has the points `from` and `to`, and `names` to label it with, the longest first.
  // A ring marks one that starts nowhere, or stays at its point.
  drawArrows(arrows) {
    this.overlay.replaceChildren();
    const lines = arrows.map(({ from, to }) =>
      from === undefined || from === to ? dot(this.overlay, to, 1.5, { class: "arrow" }) : this.drawArrow(from, to),
    );
    this.arrowLabels = arrows.length > MOST_LABELS ? [] : arrows.map(({ names }, at) => [lines[at], names]);
    this.reveal(arrows.flatMap(({ from, to }) => [from ?? to, to]));
    this.drawLabels();
  }

  // Every arrow bends to its own left, which keeps the two of an exchange apart, and ends at the dot's edge.
  drawArrow(from, to) {
    const [x0, y0] = data.points[from];
    const [x1, y1] = data.points[to];
    const length = Math.hypot(x1 - x0, y1 - y0) || 1;
    const alongX = (x1 - x0) / length;
    const alongY = (y1 - y0) / length;
    const bend = Math.min(length / 5, MARGIN);
    const gap = Math.min(length / 3, data.radius);
    const control = [(x0 + x1) / 2 + alongY * bend, (y0 + y1) / 2 - alongX * bend];
    const end = [x1 - alongX * gap, y1 - alongY * gap];
    const d = `M${x0},${y0} Q${control} ${end}`;
    shape(this.overlay, "path", { class: "halo", d });
    return shape(this.overlay, "path", { class: "arrow", d, "marker-end": "url(#arrowhead)" });
  }

  // Names the depots and the arrows.
  drawLabels() {
    this.labels.replaceChildren();
    const [start, end] = data.depots;
    const depots = start === end ? [[start, "Depot"]] : [[start, "Start"], [end, "End"]];
    for (const [point, name] of depots) {
      const [x, y] = data.points[point];
      this.label([name], [[x, y + 8 + 10 * this.pixel]]);
    }
    for (const [line, names] of this.arrowLabels) {
      const along = LABEL_PLACES.map((share) => line.getPointAtLength(share * line.getTotalLength()));
      const places = along.map(({ x, y }) => [x, y]);
      const beside = [-1, 1].map((side) => [places[0][0], places[0][1] + side * 18 * this.pixel]);
      this.label(names, [...places, ...beside]);
    }
  }

  // Writes the first of `names` that is narrow enough, at the first of `places` where it covers no other
  // label. It is pushed in from the edge of the map, so it is never cut.
  label(names, places) {
    const seen = this.seen();
    const taken = [...this.labels.children].map((other) => other.getBoundingClientRect());
    const label = shape(this.labels, "text", { class: "label" });
    for (const name of names) {
      label.textContent = name;
      if (label.getBBox().width <= WIDEST_LABEL * (seen.right - seen.left)) break;
    }
    const halfWidth = label.getBBox().width / 2 + 3 * this.pixel;
    const halfHeight = label.getBBox().height / 2 + 3 * this.pixel;
    const reach = 2 * halfHeight; // A place that is farther out of view gets no label.
    for (const [x, y] of places) {
      if (!overlap(seen, { left: x - reach, right: x + reach, top: y - reach, bottom: y + reach })) continue;
      label.setAttribute("x", within(x, seen.left + halfWidth, seen.right - halfWidth));
      label.setAttribute("y", within(y, seen.top + halfHeight, seen.bottom - halfHeight));
      const box = label.getBoundingClientRect();
      if (!taken.some((other) => overlap(other, box))) return;
    }
    label.remove();
  }

  // Each name stands past one end of its aisle, or at the edge of what is seen. It is left out where it would
  // cover another name, or another aisle.
  labelAisles() {
    const seen = this.seen();
    const aisles = data.aisles.map(([, [left, top], [right, bottom]]) => ({ left, top, right, bottom }));
    const taken = [];
    this.aisles.replaceChildren();
    data.aisles.forEach(([name], number) => {
      const own = aisles[number];
      if (!overlap(own, seen)) return;
      const halfWidth = ((AISLE_LETTER_PIXELS * name.length + 4) / 2) * this.pixel;
      const halfHeight = (AISLE_LINE_PIXELS / 2) * this.pixel;
      const inView = ([x, y]) => [
        within(x, seen.left + halfWidth, seen.right - halfWidth),
        within(y, seen.top + halfHeight, seen.bottom - halfHeight),
      ];
      const boxAt = ([x, y]) => ({ left: x - halfWidth, right: x + halfWidth, top: y - halfHeight, bottom: y + halfHeight });
      const isClear = (place, boxes) => !boxes.some((other) => other !== own && overlap(other, boxAt(place)));
      const ends = pastTheEnds(own, data.radius + halfWidth, data.radius + 2 * halfHeight);
      const place = ends.map(inView).find((each) => isClear(each, aisles));
      if (!place || !isClear(place, taken)) return;
      taken.push(boxAt(place));
      shape(this.aisles, "text", { class: "aisle", x: place[0], y: place[1] }).textContent = name;
    });
  }
}

// The two places beyond the ends of a box: `gapY` above and below a tall one, or `gapX` beside a wide one.
function pastTheEnds({ left, top, right, bottom }, gapX, gapY) {
  const x = (left + right) / 2;
  const y = (top + bottom) / 2;
  const isTall = bottom - top >= right - left;
  return isTall ? [[x, top - gapY], [x, bottom + gapY]] : [[right + gapX, y], [left - gapX, y]];
}
