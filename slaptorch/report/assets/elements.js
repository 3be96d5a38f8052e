// The report's data, and the making of elements. Text goes in through textContent only.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const NOWHERE = -1;
const LONGEST_UNBROKEN = 16; // Letters. A longer id may be broken over lines.

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
const tenths = new Intl.NumberFormat("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 }).format;
const amount = (value) => (Math.abs(value) < 1000 ? tenths(value) : whole(value));
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

function addImage(parent, source, description) {
  Object.assign(add(parent, "img"), { src: source, alt: description });
}

function shape(parent, tag, attributes) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

// A heading that starts with "#" is that of a column of numbers, and a column without a heading is left out.
// The columns whose headings are in `prose` hold words, and wrap. Each group of rows is ruled off in a body
// of its own. Returns those bodies.
function fillTable(table, headings, groups, prose = []) {
  const columns = [...headings.keys()].filter((column) => headings[column]);
  const titles = headings.map((heading) => heading.replace("#", ""));
  const kinds = headings.map((heading) => (heading.startsWith("#") ? "number" : prose.includes(heading) ? "prose" : ""));
  table.replaceChildren();
  const head = add(add(table, "thead"), "tr");
  for (const column of columns) add(head, "th", titles[column], kinds[column]);
  return groups.map((rows) => {
    const body = add(table, "tbody");
    for (const cells of rows) {
      const row = add(body, "tr");
      for (const column of columns) {
        const cell = add(row, "td", cells[column], kinds[column]);
        cell.dataset.heading = titles[column]; // A phone shows it beside the value.
        if (cell.textContent.split("\n").some((line) => line.length > LONGEST_UNBROKEN)) cell.classList.add("long");
      }
    }
    return body;
  });
}

// Calls `show` with the position of a selector's option, now and at every change. The choice is kept in the
// browser's history, for the Back button. The browser's own memory of controls is switched off in the markup,
// since it would set the selector without telling the script.
function followSelector(selector, show) {
  const remembered = history.state?.[selector.id];
  selector.selectedIndex = remembered < selector.length ? remembered : 0;
  selector.addEventListener("change", () => {
    show(selector.selectedIndex);
    history.replaceState({ ...history.state, [selector.id]: selector.selectedIndex }, "");
  });
  show(selector.selectedIndex);
}

// For each of `size` groups, the positions in `keys` that name it.
function groupBy(keys, size) {
  const groups = Array.from({ length: size }, () => []);
  keys.forEach((key, position) => groups[key]?.push(position));
  return groups;
}
