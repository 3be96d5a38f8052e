// Drawing the floor as SVG, with hovering, zooming and panning.

const data = JSON.parse(document.getElementById("data").textContent);
const NOWHERE = -1;

function shape(parent, tag, attributes) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function dot(parent, point, scale, attributes) {
  const [cx, cy] = data.points[point];
  return shape(parent, "circle", { cx, cy, r: data.radius * scale, ...attributes });
}

function groupByPoint(count, pointOf) {
  const groups = data.points.map(() => []);
  for (let item = 0; item < count; item++) groups[pointOf(item)]?.push(item);
  return groups;
}

const locationsAt = groupByPoint(data.locations.length, (location) => data.point[location]);

function wholeFloor() {
  const span = (places, axis) => places.reduce(([low, high], xy) => [Math.min(low, xy[axis]), Math.max(high, xy[axis])], [Infinity, -Infinity]);
  const used = [data.points, ...data.batches.map((batch) => batch.path)].flat();
  // Racks far from every location and route are cropped.
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
    const [[low, high], [first, last]] = [span(used, axis), span(data.racks.flat(), axis)];
    return [Math.max(low - 80, Math.min(low, first)) - 50, Math.min(high + 80, Math.max(high, last)) + 50];
  });
  return [left, top, right - left, bottom - top];
}

class Floor {
  // `location` gives each product's location in this view.
  constructor(svg, location) {
    this.svg = svg;
    this.location = location;
    this.productsAt = groupByPoint(location.length, (product) => data.point[location[product]]);
    this.picksAt = this.productsAt.map((here) => here.reduce((sum, product) => sum + data.picks[product], 0));
    this.linked = [this];
    this.whole = wholeFloor();
    this.show(this.whole);
    for (const rack of data.racks) shape(svg, "polygon", { points: rack.join(" "), fill: data.colours.rack });
    [this.dots, this.depots, this.overlay] = [0, 1, 2].map(() => shape(svg, "g", {}));
    this.drawDepots();
    svg.addEventListener("pointermove", (event) => (event.buttons ? this.pan(event) : this.hover(event)));
    svg.addEventListener("pointerleave", () => (document.getElementById("tip").hidden = true));
    svg.addEventListener("dblclick", (event) => this.zoom(event, this.view[2] < this.whole[2] / 5 ? 100 : 0.4));
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event, event.deltaY < 0 ? 0.8 : 1.25);
    });
  }

  drawDepots() {
    const [start, end] = data.depots;
    for (const [point, name] of start === end ? [[start, "Depot"]] : [[start, "Start"], [end, "End"]]) {
      const [x, y] = data.points[point];
      shape(this.depots, "rect", { x: x - 10, y: y - 10, width: 20, height: 20, rx: 3, fill: "#1c2630" });
      shape(this.depots, "text", { x, y: y + 30, "font-size": 24, fill: "#1c2630" }).textContent = name;
    }
  }

  // `colourOf` takes a number of picks; without it the floor is a plain background.
  drawDots(colourOf) {
    this.picksAt.forEach((picks, point) => {
      const lit = colourOf && picks > 0;
      dot(this.dots, point, lit ? 1 : 0.6, { fill: lit ? colourOf(picks) : data.colours.empty });
    });
  }

  ring(product, colour) {
    const point = data.point[this.location[product]];
    if (point !== undefined) dot(this.dots, point, 1.15, { class: "ring", stroke: colour });
  }

  highlight(points) {
    this.overlay.replaceChildren();
    for (const point of points) dot(this.overlay, point, Math.max(2, 22 / data.radius), { class: "hit" });
  }

  pointerAt(event) {
    return new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
  }

  hover(event) {
    const { x, y } = this.pointerAt(event);
    let [nearest, gap] = [NOWHERE, Math.max(1.5 * data.radius, this.view[2] / 100)];
    data.points.forEach(([px, py], point) => {
      const away = Math.hypot(px - x, py - y);
      if (away < gap) [nearest, gap] = [point, away];
    });
    const tip = document.getElementById("tip");
    tip.hidden = nearest === NOWHERE;
    if (tip.hidden) return;
    tip.textContent = this.describe(nearest);
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${Math.max(0, Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8))}px`;
  }

  describe(point) {
    const products = [...this.productsAt[point]].sort((a, b) => data.picks[b] - data.picks[a]);
    const lines = products.length
      ? products.map((p) => `Product ${data.products[p]} at ${data.locations[this.location[p]]}, picks: ${data.picks[p]}`)
      : locationsAt[point].map((at) => `${data.locations[at]}: ${data.depots.includes(point) ? "depot" : "empty"}`);
    return (lines.length > 8 ? [...lines.slice(0, 7), `and ${lines.length - 7} more`] : lines).join("\n");
  }

  zoom(event, wanted) {
    const { x, y } = this.pointerAt(event);
    const [left, top, width, height] = this.view;
    const factor = Math.min(wanted, this.whole[2] / width);
    this.showAll([x - (x - left) * factor, y - (y - top) * factor, width * factor, height * factor]);
  }

  pan(event) {
    const [left, top, width, height] = this.view;
    const scale = this.svg.getScreenCTM().a;
    this.showAll([left - event.movementX / scale, top - event.movementY / scale, width, height]);
  }

  showAll([left, top, width, height]) {
    const [x, y, fullWidth, fullHeight] = this.whole;
    const within = (value, low, high) => Math.max(low, Math.min(value, high));
    const view = [within(left, x, x + fullWidth - width), within(top, y, y + fullHeight - height), width, height];
    for (const floor of this.linked) floor.show(view);
  }

  show(view) {
    this.view = view;
    this.svg.setAttribute("viewBox", view.join(" "));
  }
}
