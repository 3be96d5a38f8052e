// The page as a whole.

function showHeadline() {
  document.title = `Slotting report: ${data.name}`;
  for (const id of ["name", "summary", "warning", "reading"]) byId(id).textContent = data[id];
  showCards("cards", data.cards);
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

function showMap() {
  const floor = new Floor(byId("map"), describePoint, (point) => {
    floor.highlight([point]);
    showBins(point);
  });
  showViews(floor);
  const moves = new Moves(floor);
  byId("search").addEventListener("input", (event) => search(floor, moves, event.target.value.trim()));
}

function showSearchCharts() {
  for (const [title, note, image] of data.searchCharts) {
    const figure = add(byId("charts"), "figure");
    add(figure, "figcaption", title);
    add(figure, "p", note, "note");
    Object.assign(add(figure, "img"), { src: image, alt: title });
  }
}

showHeadline();
showCurve();
showMap();
showRoutes();
showSearchCharts();
