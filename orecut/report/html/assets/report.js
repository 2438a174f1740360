// Draws each figure from the JSON inside it: first the visible ones, then others while idle, and all before printing.
(() => {
  "use strict";

  // Beyond this many, a chart is drawn only when it is scrolled to or printed.
  const DRAWN_WHILE_IDLE = 200;
  const LETTER_WIDTH = 7.2;
  const LABEL_GAP = 18;

  const CONFIG = {
    displaylogo: false,
    // A mine plan is confidential: no button may offer to upload it.
    showSendToCloud: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
    showTips: false,
  };
  const AXIS = {
    automargin: true, exponentformat: "none", separatethousands: true, gridcolor: "#e8ebef", zerolinecolor: "#8a949f",
    title: { standoff: 8, font: { size: 12, color: "#566270" } },
  };
  const TEMPLATE = {
    data: { scatter: [{ marker: { size: 5 } }] },
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1c2530" },
      margin: { l: 62, r: 18, t: 34, b: 44 },
      barmode: "relative",
      hovermode: "x unified",
      hoverlabel: { namelength: 40 },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "grouped", tracegroupgap: 0 },
      xaxis: { ...AXIS, showgrid: false, zeroline: false, ticks: "outside", ticklen: 3, tickangle: 0, linecolor: "#8a949f" },
      yaxis: { ...AXIS, rangemode: "tozero", ticklabelstandoff: 4 },
    },
  };

  const escaped = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

  // A name on at most two lines. Hovering shows it whole.
  function wrapped(name, letters) {
    if (name.length <= letters) return escaped(name);
    const gap = Math.max(...[" ", "_", "."].map((mark) => name.lastIndexOf(mark, letters - 1))) + 1;
    const cut = gap > letters / 3 ? gap : letters;
    const rest = name.slice(cut);
    return `${escaped(name.slice(0, cut))}<br>${escaped(rest.length > letters ? `${rest.slice(0, letters - 1)}…` : rest)}`;
  }

  // Traces share the chart's x, and labels are fitted to the width that there is.
  function fitToWidth({ x, rows, data, layout }, width) {
    if (rows) {
      const letters = Math.floor((0.36 * width) / LETTER_WIDTH);
      layout.yaxis = {
        tickvals: rows.map((_, row) => row), ticktext: rows.map((name) => wrapped(name, letters)),
        range: [rows.length - 0.5, -0.5], showgrid: false, zeroline: false, fixedrange: true, ticklabelstandoff: 6,
      };
      layout.xaxis.nticks = Math.floor(width / 80);
      return { data: data.map((trace) => ({ hoverinfo: "x+text+name", ...trace })), layout };
    }
    if (layout.xaxis.type === "category") {
      const room = (width - (layout.yaxis.ticktext ? 120 : 75)) / (Math.max(...x.map((name) => name.length)) * LETTER_WIDTH + LABEL_GAP);
      const steps = /^Q/.test(x[0]) ? [1, 2, 4, 8, 20] : /^[A-Z]/.test(x[0]) ? [1, 2, 3, 6, 12, 24, 60] : [1, 2, 3, 5, 10];
      const least = x.length / room;
      // A marker must not hide the bar that it stands on.
      for (const { meta, marker } of data) {
        if (meta !== "shrinks") continue;
        marker.size = Math.min(marker.size, Math.max((0.3 * (width - 75)) / x.length, 3));
        if (marker.size < 7) marker.line.width = 0;
      }
      Object.assign(layout.xaxis, {
        categoryarray: x, range: [-0.6, x.length - 0.4], tick0: 0, dtick: steps.find((step) => step >= least) ?? Math.ceil(least),
      });
    }
    return { data: data.map((trace) => ({ x, customdata: trace.y, ...trace })), layout };
  }

  const figures = [...document.querySelectorAll("figure[data-chart]")];
  const drawnAt = new Map();

  function draw(figure, again = false) {
    const plot = figure.querySelector(".plot");
    const { clientWidth: width, clientHeight: height } = plot;
    if (!width || (!again && drawnAt.get(figure) === `${width} ${height}`)) return;
    drawnAt.set(figure, `${width} ${height}`);
    const chart = JSON.parse(figure.querySelector("script").textContent);
    if (!chart.x) chart.x = JSON.parse(figure.closest("article").querySelector("script.periods")?.textContent ?? "[]");
    const { data, layout } = chart.view ? blockView(figure, chart, (other) => draw(other, true)) : fitToWidth(chart, width);
    if (layout.showlegend === false) layout.margin = { t: 8 };
    // Dragging a finger must scroll the page, not zoom a chart.
    const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
    // Entries that are each a group of their own are packed closely, and not set in equal columns.
    data.forEach((trace, at) => (trace.legendgroup ??= String(at)));
    Plotly.react(plot, data, { ...layout, template: TEMPLATE, width, height, dragmode }, CONFIG);
  }

  const visible = new Set();
  const figureObserver = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) visible[isIntersecting ? "add" : "delete"](target);
    visible.forEach((figure) => draw(figure));
  }, { rootMargin: "400px" });
  figures.forEach((figure) => figureObserver.observe(figure));

  let waiting = [];
  function drawNext() {
    if (!waiting.length) return;
    draw(waiting.shift());
    (window.requestIdleCallback ?? setTimeout)(drawNext);
  }
  function drawWhileIdle() {
    const running = waiting.length > 0;
    visible.forEach((figure) => draw(figure));
    waiting = figures.slice(0, DRAWN_WHILE_IDLE);
    if (!running) drawNext();
  }
  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(drawWhileIdle, 150);
  });
  drawWhileIdle();

  // Phones hide scroll bars, so a table that is cut off says so.
  const sizeObserver = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const cut = target.scrollWidth > target.clientWidth + 1;
      requestAnimationFrame(() => target.classList.toggle("cut", cut));
    }
  });
  document.querySelectorAll(".scroll").forEach((box) => sizeObserver.observe(box));

  let opened = [];
  function layOutForPaper() {
    document.body.classList.add("paper");
    opened.push(...document.querySelectorAll("details:not([open])"));
    opened.forEach((details) => (details.open = true));
  }
  addEventListener("beforeprint", () => {
    layOutForPaper();
    figures.forEach((figure) => draw(figure));
  });
  addEventListener("afterprint", () => {
    document.body.classList.remove("paper");
    opened.forEach((details) => (details.open = false));
    opened = [];
    drawWhileIdle();
  });

  // The browser's own Print works too, but freezes a long report while it draws.
  const button = document.getElementById("print");
  button.addEventListener("click", async () => {
    button.disabled = true;
    layOutForPaper();
    for (const [done, figure] of figures.entries()) {
      draw(figure);
      if (done % 10 === 0) {
        button.textContent = `Drawing ${Math.round((100 * done) / figures.length)}%`;
        await new Promise((resume) => setTimeout(resume));
      }
    }
    Object.assign(button, { textContent: "Print", disabled: false });
    print();
  });

  const chooser = document.getElementById("go");
  chooser.addEventListener("change", () => document.getElementById(chooser.value).scrollIntoView());
  const articleObserver = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) if (isIntersecting) chooser.value = target.id;
  }, { rootMargin: "-20% 0px -79% 0px" });
  document.querySelectorAll("article").forEach((article) => articleObserver.observe(article));
})();
