// The page as a whole.

function showHeadline() {
  document.title = `Slotting report: ${data.name}`;
  for (const id of ["name", "verdict"]) byId(id).textContent = data[id];
  for (const warning of data.warnings) add(byId("warnings"), "p", `Warning: ${warning}`);
  for (const place of document.querySelectorAll(".advice")) place.textContent = data.advice ?? "";
  byId("remarks").textContent = data.remarks.join(" ");
  showCards("cards", data.figures);
  showCards("potentials", data.potentials);
  byId("potential-section").hidden = !data.potentials.length;
}

function showCards(id, cards) {
  for (const [title, figure, notes] of cards) {
    const card = add(byId(id), "div", "", "card");
    add(card, "span", title);
    add(card, "strong", figure);
    for (const note of notes) add(card, "p", note, "note");
  }
}

function showCrowding() {
  byId("crowding-section").hidden = !data.crowding;
  if (!data.crowding) return;
  for (const noun of document.querySelectorAll("#crowding-section .noun")) noun.textContent = data.crowding.noun;
  addImage(byId("crowding"), data.crowding.image, `Share of the routes that pick in each ${data.crowding.noun}`);
}

function showMap() {
  const map = new FloorMap(byId("map"), byId("zoom"), (point) => {
    map.highlight([point]);
    showBins(point);
  });
  showViews(map);
  const moves = new Moves(map);
  byId("search").addEventListener("input", (event) => search(map, moves, event.target.value.trim()));
}

function showSearchCharts() {
  for (const [title, note, image] of data.searchCharts) {
    const figure = add(byId("charts"), "figure");
    add(figure, "figcaption", title);
    add(figure, "p", note, "note");
    addImage(figure, image, title);
  }
}

showHeadline();
showCurve();
showMap();
showCrowding();
showRoutes();
showSearchCharts();
