// The report's data, and the making of elements. Text goes in through textContent only.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const NOWHERE = -1;

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
const tenths = new Intl.NumberFormat("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 }).format;
const amount = (value) => (Math.abs(value) < 1000 ? tenths(value) : whole(value));

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

function shape(parent, tag, attributes) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

// A heading that starts with "#" is that of a column of numbers, and a column without one is left out.
// Each group of rows is ruled off in a body of its own. Returns those bodies.
function fillTable(table, headings, groups) {
  const columns = [...headings.keys()].filter((column) => headings[column]);
  const kind = (column) => (headings[column].startsWith("#") ? "number" : "");
  table.replaceChildren();
  const head = add(add(table, "thead"), "tr");
  for (const column of columns) add(head, "th", headings[column].replace("#", ""), kind(column));
  return groups.map((rows) => {
    const body = add(table, "tbody");
    for (const cells of rows) {
      const row = add(body, "tr");
      for (const column of columns) add(row, "td", cells[column], kind(column));
    }
    return body;
  });
}

// For each of `size` groups, the positions in `keys` that name it.
function groupBy(keys, size) {
  const groups = Array.from({ length: size }, () => []);
  keys.forEach((key, position) => groups[key]?.push(position));
  return groups;
}
