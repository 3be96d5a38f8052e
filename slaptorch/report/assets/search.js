// The search for products and locations. It ignores case and accents, and a part of a name is enough.

const MOST_HITS = 200; // Rings on the map.
const MOST_TOLD = 4; // Sentences under the search box.

const folded = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
const positionsWhere = (list, test) => [...list.keys()].filter((position) => test(list[position]));

const productTexts = data.products.map((id, product) => folded(`${id}\n${data.descriptions[product] ?? ""}`));
const locationTexts = data.locations.map(folded);
const productsTodayIn = groupBy(data.home, data.locations.length);

// The products and the locations that `text` names. If it is a whole id, nothing else matches.
function matchesOf(text) {
  const sought = folded(text);
  for (const isNamed of [(id) => id === text, (id) => folded(id) === sought]) {
    const products = positionsWhere(data.products, isNamed);
    const locations = positionsWhere(data.locations, isNamed);
    if (products.length || locations.length) return { products, locations, isWholeId: true };
  }
  const words = sought.split(/\s+/);
  const hasWords = (candidate) => words.every((word) => candidate.includes(word));
  return { products: positionsWhere(productTexts, hasWords), locations: positionsWhere(locationTexts, hasWords) };
}

function nameOf(product) {
  const description = data.descriptions[product];
  return description ? `${data.products[product]} (${description})` : data.products[product];
}

function tellOfProduct(product) {
  const source = data.locations[data.home[product]];
  const verb = { new: "is new, at", stays: "stays at", moved: `moves from ${source} to` }[fateOf(product)];
  return `${nameOf(product)} ${verb} ${data.locations[data.after[product]]}`;
}

// The products that lie in a location today, and then those that come to it.
const productsOf = (location) => [...new Set([...productsTodayIn[location], ...productsIn.after[location]])];

function showMatches(map, moves, products, locations) {
  const concerned = [...new Set([...products, ...locations.flatMap(productsOf)])];
  const movers = concerned.filter((product) => fateOf(product) !== "stays");
  const isOneThing = locations.length + new Set(products.map((product) => data.products[product])).size === 1;
  if (isOneThing && movers.length) moves.chooseProduct(movers[0]);

  const pointsOf = (some) => some.slice(0, MOST_HITS).map((location) => data.point[location]);
  const points = pointsOf([...products.map((product) => data.after[product]), ...locations]);
  const moved = products.filter((product) => fateOf(product) === "moved");
  map.highlight(points, pointsOf(moved.map((product) => data.home[product])));
  if (new Set(points).size === 1) showBins(points[0]);
  else byId("bins").replaceChildren();

  const empty = locations.filter((location) => !productsOf(location).length);
  const sentences = [
    ...concerned.map(tellOfProduct),
    ...empty.map((location) => `${data.locations[location]} holds no product`),
  ];
  const told = sentences.slice(0, MOST_TOLD);
  if (sentences.length > told.length) told.push(`and ${whole(sentences.length - told.length)} more`);
  byId("found").textContent = told.join("\n");
}

function search(map, moves, text) {
  if (!text) return showMatches(map, moves, [], []);
  const { products, locations, isWholeId } = matchesOf(text);
  // Where a product and a location have the same id, the product is shown, and the location is offered.
  const isAmbiguous = isWholeId && products.length && locations.length;
  showMatches(map, moves, products, isAmbiguous ? [] : locations);
  if (!products.length && !locations.length) byId("found").textContent = "Nothing matches.";
  if (isAmbiguous) {
    const button = add(byId("found"), "button", `Show the location ${data.locations[locations[0]]} instead`);
    button.addEventListener("click", () => {
      showMatches(map, moves, [], locations);
      map.svg.focus({ preventScroll: true });
    });
  }
}
