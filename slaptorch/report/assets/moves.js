// The list beside the map: the chains of moves, or else where the new products go. And how many moves to make.

const GROUPS_ON_A_PAGE = 50;
const MOST_CAPTION_LINES = 6;
const PROSE_COLUMNS = ["Description", "Why"];

const costHeading = (name) => `#${name} (${data.costUnit})`;

// Both kinds of list have `groups`, which hold the products of each group of rows. For one group, `rowsOf`
// gives its cells, and `stepsOf` names its steps, if it has any.
function chainList() {
  const { headings, legend, chains } = data.moves;
  const anyEffort = chains.some((chain) => chain.effort);
  const step = headings.indexOf("Step");
  return {
    title: "Moves",
    noun: "Chains",
    note: [
      "Do a chain from top to bottom, or leave it out whole.",
      headings.includes("Set aside first") ? "A product that is set aside is put away later in its chain." : "",
      "Each saving is that chain's own estimate, so they need not add up to the measured one.",
      legend,
    ].join(" "),
    headings: [...headings, costHeading("Saving"), anyEffort ? costHeading("Effort") : ""],
    groups: chains.map((chain) => chain.products),
    rowsOf: (group) => {
      const { rows, saving, effort } = chains[group];
      const totals = [saving, effort].map((value) => (value ? amount(value) : ""));
      return rows.map((cells, row) => [...cells, ...(row ? ["", ""] : totals)]);
    },
    stepsOf: (group) => chains[group].rows.map((cells) => `Step ${cells[step]}`),
  };
}

function newProductList() {
  const picks = data.picks.after;
  const fresh = [...data.products.keys()].filter((product) => fateOf(product) === "new");
  const groups = fresh.sort((a, b) => picks[b] - picks[a]).map((product) => [product]);
  const cellsOf = (product) => [
    data.products[product],
    data.descriptions[product],
    data.locations[data.after[product]],
    whole(picks[product]),
  ];
  return {
    title: "Where the new products go",
    noun: "Products",
    note: "",
    headings: ["Product", data.descriptions.length ? "Description" : "", "Location", "#Picks"],
    groups,
    rowsOf: (group) => groups[group].map(cellsOf),
    stepsOf: () => [],
  };
}

// Only a page of the list is in the document at a time, which keeps thousands of moves quick.
class Moves {
  constructor(map) {
    this.map = map;
    this.list = data.moves ? chainList() : newProductList();
    this.count = this.list.groups.length;
    byId("moves-panel").hidden = !this.count;
    byId("chosen").hidden = !this.count;
    if (!this.count) return;
    byId("moves-title").textContent = this.list.title;
    byId("moves-note").textContent = this.list.note;
    byId("map-section").classList.toggle("wide-list", Boolean(data.moves));
    const pages = byId("page");
    pages.hidden = this.count <= GROUPS_ON_A_PAGE;
    for (let first = 0; first < this.count; first += GROUPS_ON_A_PAGE) {
      const last = Math.min(this.count, first + GROUPS_ON_A_PAGE);
      add(pages, "option", `${this.list.noun} ${whole(first + 1)} to ${whole(last)} of ${whole(this.count)}`);
    }
    followSelector(pages, (page) => this.goTo(page * GROUPS_ON_A_PAGE));
    byId("previous").addEventListener("click", () => this.step(-1));
    byId("next").addEventListener("click", () => this.step(1));
    byId("moves").addEventListener("keydown", (event) => this.steer(event));
    addEventListener("beforeprint", () => this.fill(0, this.count));
    addEventListener("afterprint", () => this.goTo(this.chosen));
  }

  fill(first, count) {
    const shown = [...this.list.groups.keys()].slice(first, first + count);
    const bodies = fillTable(byId("moves"), this.list.headings, shown.map(this.list.rowsOf), PROSE_COLUMNS);
    this.bodies = new Map(shown.map((group, row) => [group, bodies[row]]));
    for (const [group, body] of this.bodies) {
      body.addEventListener("click", () => {
        this.choose(group);
        this.showArrows();
      });
    }
  }

  // Turns to the page of a group, and chooses it.
  goTo(group) {
    const page = Math.floor(group / GROUPS_ON_A_PAGE);
    byId("page").selectedIndex = page;
    this.fill(page * GROUPS_ON_A_PAGE, GROUPS_ON_A_PAGE);
    this.choose(group);
    // scrollIntoView would move the whole page as well, away from the search box.
    const table = byId("moves");
    const below = this.bodies.get(group).getBoundingClientRect().top - table.getBoundingClientRect().top;
    table.parentElement.scrollTop = below - table.tHead.offsetHeight;
  }

  step(by) {
    this.goTo(within(this.chosen + by, 0, this.count - 1));
  }

  // The list is one stop for the Tab key. The arrow keys choose within it.
  steer(event) {
    const by = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (by) {
      event.preventDefault();
      this.step(by);
      this.bodies.get(this.chosen).focus({ preventScroll: true });
    } else if (event.key === "Enter") {
      this.showArrows();
    }
  }

  choose(group) {
    this.chosen = group;
    for (const [other, body] of this.bodies) {
      body.classList.toggle("chosen", other === group);
      body.tabIndex = other === group ? 0 : -1;
    }
    const products = this.list.groups[group];
    const steps = this.list.stepsOf(group);
    const arrows = products.map((product, row) => ({
      from: data.point[data.home[product]],
      to: data.point[data.after[product]],
      names: [data.products[product], steps[row] ?? "New"],
    }));
    this.map.drawArrows(arrows);
    this.map.subject = arrows.map((arrow) => arrow.to);
    const lineOf = (product, row) => (steps[row] ? `${steps[row]}: ` : "") + tellOfProduct(product);
    const lines = products.slice(0, MOST_CAPTION_LINES).map(lineOf);
    if (products.length > lines.length) lines.push(`and ${whole(products.length - lines.length)} more`);
    byId("caption").textContent = lines.join("\n");
  }

  // On a narrow screen the list is below the map, which is then out of view.
  showArrows() {
    byId("map-and-caption").scrollIntoView({ block: "nearest" });
    this.map.svg.scrollIntoView({ block: "nearest" });
  }

  chooseProduct(product) {
    const group = this.list.groups.findIndex((products) => products.includes(product));
    if (group !== NOWHERE) this.goTo(group);
  }
}

function showCurve() {
  byId("curve-section").hidden = !data.curve;
  if (!data.curve) return;
  const { image, stops } = data.curve;
  addImage(byId("curve"), image, "Estimated saving against the number of moves");
  const headings = [
    "#Moves",
    "#Up to chain",
    data.timed ? "#Less time" : "#Less walking",
    costHeading(data.timed ? "Time saved" : "Distance saved"),
    stops.at(-1).effort ? costHeading("Effort") : "",
  ];
  const cellsOf = (stop) => [whole(stop.moves), stop.chain, `${tenths(100 * stop.share)}%`, amount(stop.saving), amount(stop.effort)];
  fillTable(byId("stops"), headings, stops.map((stop) => [cellsOf(stop)]));
}
