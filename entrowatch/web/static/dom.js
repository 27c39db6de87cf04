// The building blocks of both pages. Data enters the document as text nodes, never as markup.

const DATA = JSON.parse(document.getElementById("data").textContent);
const MAIN = document.querySelector("main");

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** An element from "tag.class.class", its properties, and its children. Falsy ones are left out. */
function el(selector, properties = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = Object.assign(document.createElement(tag), properties);
  node.classList.add(...classes);
  node.append(...present(children));
  return node;
}

const fill = (node, ...children) => node.replaceChildren(...present(children));

const button = (label, onclick, title = "") =>
  el("button", { type: "button", onclick, title }, label);

const card = (id, title, ...children) => el("section.card", { id }, el("h2", {}, title), children);

const chip = (tone, label) => el(`span.chip.${tone}`, {}, label);

const paragraphs = (texts) =>
  texts.length > 0 &&
  el(
    "div.notes",
    {},
    texts.map((text) => el("p", {}, text)),
  );

const facts = (pairs) =>
  el(
    "dl",
    {},
    pairs.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))),
  );

/** A table of objects, with a column for each of their keys. */
function table(rows) {
  const names = [...new Set(rows.flatMap(Object.keys))];
  const worded = names.map((name) => rows.some((row) => typeof (row[name] ?? 0) !== "number"));
  const line = (tag, text) =>
    el(
      "tr",
      {},
      names.map((name, i) => el(worded[i] ? tag : `${tag}.number`, {}, text(name, i))),
    );
  const formats = names.map((name) => columnFormat(rows.map((row) => row[name])));
  const body = rows.map((row) => line("td", (name, i) => formats[i](row[name])));
  return el(
    "div.scroll",
    {},
    el("table", {}, el("thead", {}, line("th", words)), el("tbody", {}, body)),
  );
}

/** Show a child for each item. One whose key is unchanged is kept, and with it focus and clicks. */
function reconcile(parent, items, keyOf, make) {
  const known = new Map([...parent.children].map((child) => [child.dataset.key, child]));
  const children = items.map((item, place) => {
    const child = known.get(keyOf(item)) ?? make(item, place);
    child.dataset.key = keyOf(item);
    return child;
  });
  const same = (child, place) => child === parent.children[place];
  if (children.length !== known.size || !children.every(same)) parent.replaceChildren(...children);
  return children;
}
