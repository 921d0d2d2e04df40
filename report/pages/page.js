// Draws the sections that page.py describes. Text goes in as text nodes alone.
"use strict";

const AXIS = { automargin: true, gridcolor: "#e9edf1", zerolinecolor: "#c3cad2", ticklabelstandoff: 4 };
const LEGEND = { orientation: "h", traceorder: "normal", x: 0, y: 1.02, yanchor: "bottom", maxheight: 600 };
const CONFIG = { responsive: true, displayModeBar: false };
const POLL_MS = 700;
const LEAST_HEIGHT = 220; // Of the area that is left to draw in, in pixels.

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function nest(parent, ...children) {
  parent.append(...children);
  return parent;
}

// A browser would break a line inside 1e-09, or inside --max-rounds.
function prose(text) {
  const parts = text.split(/(\b[\d.]{1,12}e[-+]\d{1,3}\b|--[a-z-]{2,24})/);
  return parts.map((part, at) => (at % 2 ? element("span", part, "unbroken") : part));
}

function paragraph(text) {
  return nest(element("p"), ...prose(text));
}

function axisOf(own = {}) {
  return { ...AXIS, ...own, title: { font: { size: 12 }, ...own.title } };
}

function layoutOf(own, extraHeight) {
  return {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2731" },
    legend: { ...LEGEND, font: { size: 11 } },
    uirevision: "kept",
    ...own,
    margin: { l: 20, r: 12, t: 16, b: 20, ...own.margin },
    height: (own.height ?? 340) + extraHeight,
    xaxis: axisOf(own.xaxis),
    yaxis: axisOf(own.yaxis),
  };
}

// A legend that wraps, or long names on an axis, take the plot's room. The figure grows by as much.
async function drawPlot(plot, figure) {
  const react = () => Plotly.react(plot, figure.data, layoutOf(figure.layout, plot.extraHeight ?? 0), CONFIG);
  await react();
  const lacking = LEAST_HEIGHT - (plot.querySelector(".nsewdrag")?.getBBox().height ?? LEAST_HEIGHT);
  if (lacking > 10) {
    plot.extraHeight = (plot.extraHeight ?? 0) + lacking;
    await react();
  }
}

function newFigure() {
  const [title, plot, button] = [element("h2"), element("div"), element("button", "SVG")];
  button.onclick = () => {
    const filename = title.textContent.toLowerCase().replace(/\W+/g, "-");
    Plotly.downloadImage(plot, { format: "svg", filename, width: 800, height: plot.clientHeight });
  };
  return nest(element("figure"), nest(element("header"), title, button), plot, element("figcaption"));
}

function newSection() {
  const block = (name) => ["div", "", name];
  const parts = [["h1"], block("cards"), ["dl"], block("table"), block("remarks"), block("figures"), ["pre"]];
  return nest(element("section"), ...parts.map((part) => element(...part)));
}

// Figures are kept from one poll to the next, so that a zoom survives.
function resize(parent, length, make) {
  while (parent.children.length > length) parent.lastChild.remove();
  while (parent.children.length < length) parent.append(make());
  return [...parent.children];
}

function drawCard(card) {
  const bars = card.bars.map((bar) => {
    const row = nest(element("li"), element("span", bar.name), element("span", bar.text));
    row.style.setProperty("--part", `${100 * bar.part}%`);
    return row;
  });
  const sentences = card.sentences.map(paragraph);
  return nest(element("article"), element("h2", card.title), ...sentences, nest(element("ul"), ...bars));
}

function drawSection(node, section) {
  const [heading, cards, facts, table, remarks, figures, tail] = node.children;
  const verdicts = ["status", "stability"].map((key) => element("span", section[key], `${key} ${section[key]}`));
  heading.replaceChildren(section.heading, ...verdicts);
  cards.replaceChildren(...section.cards.map(drawCard));
  facts.replaceChildren(
    ...section.facts.map(([name, value]) => nest(element("div"), element("dt", name), element("dd", value))),
  );
  remarks.replaceChildren(...section.remarks.map(paragraph));
  const rows = section.table.map((row) => nest(element("tr"), ...row.map((cell) => element("td", cell))));
  table.replaceChildren(...(rows.length ? [nest(element("table"), ...rows)] : []));
  tail.textContent = section.tail.join("\n");
  return resize(figures, section.figures.length, newFigure).map((frame, at) => {
    const [header, plot, caption] = frame.children;
    const figure = section.figures[at];
    frame.classList.toggle("wide", figure.wide);
    frame.classList.toggle("scrolls", figure.scrolls);
    header.firstChild.textContent = figure.title;
    caption.replaceChildren(...prose(figure.note));
    return () => drawPlot(plot, figure);
  });
}

// What is wider than its box says so, since many browsers hide the scroll bar.
function markOverflows() {
  for (const box of document.querySelectorAll(".table, pre, figure")) {
    box.classList.toggle("overflows", box.matches(".table, pre, .scrolls") && box.scrollWidth > box.clientWidth);
  }
}

async function draw(sections) {
  document.title = `${sections[0].heading} - shadowprice`;
  const nodes = resize(document.querySelector("main"), sections.length, newSection);
  for (const plot of nodes.flatMap((node, at) => drawSection(node, sections[at]))) await plot();
  markOverflows();
  document.body.dataset.drawn = "true";
}

async function follow() {
  try {
    const sections = await (await fetch("sections.json")).text();
    if (sections !== follow.last) await draw(JSON.parse((follow.last = sections)));
    setTimeout(follow, POLL_MS);
  } catch {
    document.querySelector(".remarks")?.append(element("p", "The server has gone. Reload to try again."));
  }
}

const embedded = JSON.parse(document.getElementById("sections").textContent);
addEventListener("resize", markOverflows);
if (embedded) draw(embedded);
else follow();
