// The page's map and its table. Users' text only ever goes into textContent.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const canvas = byId("map");
const pen = canvas.getContext("2d");
const PAGE = 200;
const SPECK = data.rings.length > 500 ? 1.5 : 6; // pixels, for a parcel that is too small to outline

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function figure(value) {
  if (value === null) return "–";
  const english = value.toLocaleString("en", { maximumFractionDigits: 6 });
  return english.replace(/[,.]/g, (mark) => data.marks[mark === "," ? 0 : 1]).replace("-", "−");
}

// The map

const EMPTY = [Infinity, Infinity, -Infinity, -Infinity];
const joined = (a, b) => [Math.min(a[0], b[0]), Math.min(a[1], b[1]), Math.max(a[2], b[2]), Math.max(a[3], b[3])];
const boxes = data.rings.map((rings) => {
  let box = EMPTY;
  for (const ring of rings) {
    for (let i = 2; i < ring.length; i++) ring[i] += ring[i - 2];
    for (let i = 0; i < ring.length; i += 2) box = joined(box, [ring[i], ring[i + 1], ring[i], ring[i + 1]]);
  }
  return box;
});
const whole = boxes.reduce(joined, EMPTY);
const view = { x: 0, y: 0, scale: 1 }; // the cell at the middle, and pixels to a cell
let chosen = -1;
let mark = null;
let isWaiting = false;

const toLeft = (x) => (x - view.x) * view.scale + canvas.clientWidth / 2;
const toTop = (y) => (view.y - y) * view.scale + canvas.clientHeight / 2;
const toCell = (left, top) => [
  view.x + (left - canvas.clientWidth / 2) / view.scale,
  view.y - (top - canvas.clientHeight / 2) / view.scale,
];

function trace(parcel) {
  pen.beginPath();
  for (const ring of data.rings[parcel]) {
    for (let i = 0; i < ring.length; i += 2) pen[i ? "lineTo" : "moveTo"](toLeft(ring[i]), toTop(ring[i + 1]));
    pen.closePath();
  }
}

function drawParcel(parcel, labels) {
  const box = boxes[parcel];
  const [left, right, top, bottom] = [toLeft(box[0]), toLeft(box[2]), toTop(box[3]), toTop(box[1])];
  if (right < 0 || bottom < 0 || left > canvas.clientWidth || top > canvas.clientHeight) return;
  pen.fillStyle = data.statuses[data.status[parcel]][1];
  if (right - left + bottom - top < 4) {
    pen.fillRect(left - SPECK / 2, top - SPECK / 2, SPECK, SPECK);
    return SPECK > 2 && pen.strokeRect(left - SPECK / 2, top - SPECK / 2, SPECK, SPECK);
  }
  trace(parcel);
  pen.fill("evenodd");
  pen.stroke();
  if (Math.min(right - left, bottom - top) < 70 || !holds(parcel, (box[0] + box[2]) / 2, (box[1] + box[3]) / 2)) return;
  labels.push([data.names[parcel].replace(/, [^→]*/g, " ").trim(), (left + right) / 2, (top + bottom) / 2]);
}

function drawScale() {
  const wanted = (120 / view.scale) * data.cell;
  const power = 10 ** Math.floor(Math.log10(wanted));
  const metres = power * [5, 2, 1].find((step) => step * power <= wanted * 1.000001);
  Object.assign(pen, { fillStyle: "#1c2429", textAlign: "left" });
  pen.fillRect(10, canvas.clientHeight - 12, (metres / data.cell) * view.scale, 2);
  pen.fillText(metres < 1000 ? `${figure(metres)} m` : `${figure(metres / 1000)} km`, 10, canvas.clientHeight - 17);
}

function draw() {
  isWaiting = false;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { strokeStyle: "#4a565e", lineWidth: 0.4, font: "11px sans-serif", textAlign: "center" });
  const labels = []; // written last, so that no parcel covers one
  for (let parcel = boxes.length - 1; parcel >= 0; parcel--) drawParcel(parcel, labels);
  Object.assign(pen, { strokeStyle: "#000", lineWidth: 2.5 });
  if (chosen >= 0) trace(chosen);
  else pen.beginPath();
  pen.stroke();
  pen.beginPath();
  if (mark) pen.arc(toLeft(mark[0]), toTop(mark[1]), 9, 0, 2 * Math.PI);
  pen.stroke();
  Object.assign(pen, { fillStyle: "#1c2429", strokeStyle: "#ffffffb0", lineJoin: "round" });
  for (const label of labels) {
    pen.strokeText(...label);
    pen.fillText(...label);
  }
  drawScale();
}

function redraw() {
  if (!isWaiting) requestAnimationFrame(draw);
  isWaiting = true;
}

function frame(box, share) {
  const least = 10 / data.cell;
  const sizes = [canvas.clientWidth / Math.max(box[2] - box[0], least), canvas.clientHeight / Math.max(box[3] - box[1], least)];
  Object.assign(view, { x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2, scale: share * Math.min(...sizes) });
  redraw();
}

function zoom(factor, left = canvas.clientWidth / 2, top = canvas.clientHeight / 2) {
  const [x, y] = toCell(left, top);
  const scale = Math.min(Math.max(view.scale * factor, 1e-6), 20);
  Object.assign(view, { x: x + ((view.x - x) * view.scale) / scale, y: y + ((view.y - y) * view.scale) / scale, scale });
  redraw();
}

function holds(parcel, x, y) {
  let inside = false;
  for (const ring of data.rings[parcel]) {
    for (let i = 0, j = ring.length - 2; i < ring.length; j = i, i += 2) {
      const straddles = ring[i + 1] > y !== ring[j + 1] > y;
      if (straddles && x < ring[i] + ((ring[j] - ring[i]) * (y - ring[i + 1])) / (ring[j + 1] - ring[i + 1])) inside = !inside;
    }
  }
  return inside;
}

function choose(parcel, place = null) {
  [chosen, mark] = [parcel, place];
  const card = byId("card");
  card.hidden = parcel < 0;
  redraw();
  if (parcel < 0) return;
  const figures = Object.entries(data.figures).filter(([, values]) => values[parcel] !== null);
  const own = entries.filter((entry) => entry.parcel === parcel).map((entry) => [entry.kind, entry.detail]);
  const said = [[data.statuses[data.status[parcel]][0]], ...own].map((parts) => parts.filter(Boolean).join(": "));
  const lines = new Set([...figures.map(([name, values]) => `${name}: ${figure(values[parcel])}`), ...said]);
  card.replaceChildren(element("strong", data.names[parcel]), ...[...lines].map((line) => element("div", line)));
}

let press = null;
canvas.onpointerdown = (event) => {
  press = { left: event.clientX, top: event.clientY, x: view.x, y: view.y, moved: false };
};
addEventListener("pointermove", (event) => {
  if (!press || !event.buttons) return;
  const [across, down] = [event.clientX - press.left, event.clientY - press.top];
  press.moved ||= Math.hypot(across, down) > 4;
  if (press.moved) Object.assign(view, { x: press.x - across / view.scale, y: press.y + down / view.scale });
  redraw();
});
addEventListener("pointerup", () => setTimeout(() => (press = null)));
canvas.onclick = (event) => {
  const [x, y] = toCell(event.offsetX, event.offsetY);
  const isHit = (box, parcel) => x >= box[0] && x <= box[2] && y >= box[1] && y <= box[3] && holds(parcel, x, y);
  if (!press?.moved) choose(boxes.findIndex(isHit));
};
canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.4 : 1 / 1.4, event.offsetX, event.offsetY);
};
byId("zoom-in").onclick = () => zoom(2);
byId("zoom-out").onclick = () => zoom(0.5);
byId("fit").onclick = () => frame(whole, 0.94);
addEventListener("resize", redraw);

// The table

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ł", "l");
const entries = data.entries.map(([parcel, kind, size, detail, ...place]) => {
  const isDrawn = typeof parcel === "number";
  return { parcel: isDrawn ? parcel : -1, name: isDrawn ? data.names[parcel] : parcel, kind, size, detail, place };
});
const listed = new Set(entries.map((entry) => entry.parcel));
const others = data.names // found by a search too, so that anyone finds their own
  .map((name, parcel) => ({ parcel, name, kind: data.statuses[data.status[parcel]][0], size: null, detail: "", place: [] }))
  .filter((entry) => !listed.has(entry.parcel));
const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });
const ORDERS = [
  (a, b) => collator.compare(a.name, b.name),
  (a, b) => collator.compare(a.kind, b.kind),
  (a, b) => Math.abs(a.size) - Math.abs(b.size),
  (a, b) => collator.compare(a.detail, b.detail),
];
const hasDetails = entries.some((entry) => entry.detail);
let order = null;
let most = PAGE;

function matching() {
  const words = plain(byId("search").value).split(/[\s,]+/).filter(Boolean);
  const found = (words.length ? entries.concat(others) : entries).filter((entry) => {
    entry.text ??= plain(`${entry.name} ${entry.kind} ${entry.detail}`);
    return words.every((word) => entry.text.includes(word));
  });
  const isExact = (entry) => words.includes(entry.text.split(/[\s,]/, 1)[0]);
  return found.sort(order ?? ((a, b) => isExact(b) - isExact(a)));
}

function visit(entry) {
  const place = entry.place.length ? entry.place : null;
  if (place) frame([...place, ...place], 0.15);
  else if (entry.parcel >= 0) frame(boxes[entry.parcel], 0.4);
  choose(entry.parcel, place);
  canvas.scrollIntoView({ block: "nearest" });
}

function list() {
  const found = matching();
  const rows = found.slice(0, most).map((entry) => {
    const row = Object.assign(document.createElement("tr"), { tabIndex: 0, onclick: () => visit(entry) });
    row.onkeydown = (event) => void (event.key === "Enter" && visit(entry));
    row.append(element("td", entry.name), element("td", entry.kind), element("td", figure(entry.size), "n"));
    if (hasDetails) row.append(element("td", entry.detail));
    return row;
  });
  byId("entries").tBodies[0].replaceChildren(...rows);
  byId("count").textContent = `${figure(rows.length)} / ${figure(found.length)}`;
  byId("more").hidden = rows.length === found.length;
}

const headings = [...byId("entries").tHead.rows[0].cells];
if (!hasDetails) headings.pop().remove();
headings.forEach((heading, column) => {
  heading.onclick = () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    order = (a, b) => sign * ORDERS[column](a, b);
    list();
  };
});
byId("search").oninput = () => ((most = PAGE), list());
byId("more").onclick = () => ((most += 5 * PAGE), list());

for (const status of new Set(data.status)) {
  const [name, colour] = data.statuses[status];
  const key = element("span", name);
  key.prepend(Object.assign(document.createElement("i"), { style: `background: ${colour}` }));
  if (name) byId("legend").append(key);
}
byId("explorer").hidden = false;
byId("explorer").parentElement.classList.add("live");
frame(whole, 0.94);
draw();
list();
