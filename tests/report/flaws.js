// What a reader would find cut off, overlapping or unlabelled on a page, as the browser lays it out.
() => {
  const SLACK = 1; // A text's box is a little larger than its ink.
  const flaws = [];
  const isShown = (node) => node.checkVisibility({ opacityProperty: true, visibilityProperty: true });
  const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
  const overlap = (a, b) => Math.min(shared(a, b, "left", "right"), shared(a, b, "top", "bottom"));
  const sticksOut = (a, b) => Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom);

  if (document.documentElement.scrollWidth > innerWidth) flaws.push("the page scrolls sideways");
  for (const node of document.querySelectorAll("h1, h2, article, li, dd, p, figcaption")) {
    if (node.scrollWidth > node.clientWidth + SLACK) flaws.push(`cut off: ${node.textContent}`);
  }
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    const flaw = (what) => flaws.push(`${plot.closest("figure")?.querySelector("h2").textContent}: ${what}`);
    const frame = plot.querySelector(".main-svg").getBoundingClientRect();
    const texts = [...plot.querySelectorAll("text")]
      .filter((text) => text.textContent.trim() && isShown(text))
      .map((text) => [text.textContent, text.getBoundingClientRect()]);
    for (const bar of plot.querySelectorAll(".cbfills")) texts.push(["the colour bar", bar.getBoundingClientRect()]);
    texts.forEach(([text, box], at) => {
      if (sticksOut(box, frame) > SLACK) flaw(`"${text}" is cut off`);
      for (const [other, its] of texts.slice(at + 1)) {
        if (overlap(box, its) > 2 * SLACK) flaw(`"${text}" overlaps "${other}"`);
      }
    });
    const [title, tick] = [".xtitle", ".xtick"].map((part) => plot.querySelector(part)?.getBoundingClientRect());
    if (title && tick && shared(title, tick, "top", "bottom") > 2 * SLACK) flaw("its axis's title is among the ticks");
    const legendScrolls = [...plot.querySelectorAll(".legend .scrollbar")].some((bar) => bar.getBBox().height);
    if (legendScrolls) flaw("its legend is cut off");
    const area = plot._fullLayout._size;
    if (Math.min(area.w, area.h) < 130) flaw(`only ${area.w} by ${area.h} pixels are left to draw in`);
    for (const [name, axis] of Object.entries(plot.layout).filter(([key]) => /^[xy]axis/.test(key))) {
      if (axis.visible !== false && !axis.ticktext && !axis.title?.text) flaw(`${name} has no title`);
    }
  }
  return flaws;
}
