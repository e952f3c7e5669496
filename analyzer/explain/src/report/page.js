// The page reads without this script, which adds the filter and ties the graph to the list.
"use strict";
const all = (selector) => [...document.querySelectorAll(selector)];
const nodes = all(".node");
const dots = new Map(all(".dot").map((dot) => [dot.dataset.node, dot]));
const edges = all(".edge");
const filter = document.getElementById("filter");
const sentence = (node) => node.querySelector(".sentence").textContent;

function choose(id) {
  const near = new Set();
  for (const edge of edges) {
    const { from, to } = edge.dataset;
    if (edge.classList.toggle("out", from === id)) near.add(to);
    edge.classList.toggle("in", to === id);
  }
  for (const [other, dot] of dots) {
    dot.classList.toggle("current", other === id);
    dot.classList.toggle("near", near.has(other));
  }
  document.querySelector("aside svg").classList.toggle("chosen", id !== null);
  if (id === null) return;
  const panel = document.querySelector("aside");
  const [dot, frame] = [dots.get(id), panel].map((element) => element.getBoundingClientRect());
  if (dot.top < frame.top || dot.bottom > frame.bottom) panel.scrollTop += dot.top - frame.top - frame.height / 2;
}

function applyFilter() {
  const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
  for (const node of nodes) {
    const text = `${sentence(node)} ${node.querySelector(".literals").textContent}`.toLowerCase();
    node.hidden = !words.every((word) => text.includes(word));
    dots.get(node.dataset.node).classList.toggle("filtered", node.hidden);
  }
  for (const layer of all(".layer")) layer.hidden = !layer.querySelector(".node:not([hidden])");
  document.getElementById("shown").textContent = `${nodes.filter((node) => !node.hidden).length} of ${nodes.length}`;
}

function reveal() {
  const target = document.getElementById(location.hash.slice(1));
  if (!target) return;
  if (target.closest("[hidden]")) {
    filter.value = "";
    applyFilter();
  }
  for (let at = target.closest("details"); at; at = at.parentElement.closest("details")) at.open = true;
  target.scrollIntoView();
  if (target.matches(".node")) choose(target.dataset.node);
}

if (filter) {
  document.querySelector(".tools").hidden = false;
  filter.addEventListener("input", applyFilter);
  document.getElementById("collapse").addEventListener("click", () => {
    for (const open of all(".layer details[open]")) open.open = false;
    choose(null);
  });
  for (const node of nodes) {
    const title = document.createElementNS("http://www.w3.org/2000/svg", "title");
    title.textContent = sentence(node);
    dots.get(node.dataset.node).append(title);
    node.querySelector("summary").addEventListener("click", () => choose(node.open ? null : node.dataset.node));
  }
  applyFilter();
}
// Following a link to the present address changes no hash.
addEventListener("click", (event) => event.target.closest("a")?.getAttribute("href") === location.hash && reveal());
addEventListener("hashchange", reveal);
reveal();
