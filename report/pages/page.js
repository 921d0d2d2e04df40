// Draws the sections that page.py describes. Text goes in through textContent alone.
"use strict";

const AXIS = { automargin: true, gridcolor: "#e9edf1", zerolinecolor: "#c3cad2" };
const CONFIG = { responsive: true, displayModeBar: false };
const POLL_MS = 700;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function nest(parent, ...children) {
  parent.append(...children);
  return parent;
}

function layoutOf(figure) {
  const own = figure.layout;
  // A legend wraps, and on a narrow screen its rows would take the plot's room.
  const named = figure.data.filter((trace) => trace.name && own.showlegend !== false).length;
  return {
    height: 340 + (innerWidth < 600 ? 10 * named : 0),
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2731" },
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.02, yanchor: "bottom", font: { size: 11 } },
    uirevision: "kept",
    ...own,
    margin: { l: 20, r: 12, t: 16, b: 20, ...own.margin },
    xaxis: { ...AXIS, ...own.xaxis },
    yaxis: { ...AXIS, ...own.yaxis },
  };
}

function newCard() {
  const [title, plot, button] = [element("h2"), element("div"), element("button", "SVG")];
  button.onclick = () => {
    const filename = title.textContent.toLowerCase().replace(/\W+/g, "-");
    Plotly.downloadImage(plot, { format: "svg", filename, width: 800, height: plot.clientHeight });
  };
  return nest(element("figure"), nest(element("header"), title, button), plot, element("figcaption"));
}

function newSection() {
  const parts = [["h1"], ["dl"], ["div", "", "remarks"], ["div", "", "table"], ["div", "", "figures"], ["pre"]];
  return nest(element("section"), ...parts.map((part) => element(...part)));
}

// Cards are kept from one poll to the next, so that a zoom survives.
function resize(parent, length, make) {
  while (parent.children.length > length) parent.lastChild.remove();
  while (parent.children.length < length) parent.append(make());
  return [...parent.children];
}

function drawSection(node, section) {
  const [heading, facts, remarks, table, figures, tail] = node.children;
  const verdicts = ["status", "stability"].map((key) => element("span", section[key], `${key} ${section[key]}`));
  heading.replaceChildren(section.heading, ...verdicts);
  facts.replaceChildren(
    ...section.facts.map(([name, value]) => nest(element("div"), element("dt", name), element("dd", value))),
  );
  remarks.replaceChildren(...section.remarks.map((remark) => element("p", remark)));
  const rows = section.table.map((row) => nest(element("tr"), ...row.map((cell) => element("td", cell))));
  table.replaceChildren(...(rows.length ? [nest(element("table"), ...rows)] : []));
  tail.textContent = section.tail.join("\n");
  return resize(figures, section.figures.length, newCard).map((card, at) => {
    const [header, plot, caption] = card.children;
    const figure = section.figures[at];
    card.classList.toggle("wide", figure.wide);
    card.classList.toggle("scrolls", figure.scrolls);
    header.firstChild.textContent = figure.title;
    caption.textContent = figure.note;
    return () => Plotly.react(plot, figure.data, layoutOf(figure), CONFIG);
  });
}

async function draw(sections) {
  document.title = `${sections[0].heading} - shadowprice`;
  const nodes = resize(document.querySelector("main"), sections.length, newSection);
  for (const plot of nodes.flatMap((node, at) => drawSection(node, sections[at]))) await plot();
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
if (embedded) draw(embedded);
else follow();
