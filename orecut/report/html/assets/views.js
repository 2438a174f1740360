// Plans and sections, cut from a grid of blocks. A grid's views of one kind share a slice.
const blockView = (() => {
  "use strict";

  const AXES = ["x", "y", "z"];
  const models = new Map();

  function modelOf(script) {
    if (!models.has(script)) {
      const model = JSON.parse(script.textContent);
      const [nx, ny, nz] = model.shape;
      model.stride = [1, nx, nx * ny];
      for (const layer of Object.values(model.layers)) {
        layer.cells = new Uint16Array(nx * ny * nz);
        for (let run = 0, at = 0; run < layer.runs.length; at += layer.runs[run + 1], run += 2) {
          layer.cells.fill(layer.runs[run], at, at + layer.runs[run + 1]);
        }
      }
      model.cuts = { plan: opening(model, 2), section: opening(model, nx >= ny ? 1 : 0) };
      models.set(script, model);
    }
    return models.get(script);
  }

  const opening = (model, axis) => ({ axis, slice: model.slices[axis] });

  const coordinate = (model, axis, index) => Number((model.origin[axis] + index * model.step[axis]).toFixed(2));

  function slicer(figure, model, view, redraw) {
    const changed = (cut) => {
      model.cuts[view] = cut;
      figure.closest("article").querySelectorAll(`figure[data-chart^="${view}_"]`).forEach(redraw);
    };
    const box = Object.assign(document.createElement("div"), { className: "slicer" });
    const slider = Object.assign(document.createElement("input"), { type: "range", ariaLabel: "Slice" });
    slider.addEventListener("input", () => changed({ ...model.cuts[view], slice: Number(slider.value) }));
    box.append(document.createElement("output"), slider);
    if (view === "section") {
      const direction = Object.assign(document.createElement("select"), { ariaLabel: "Direction of the section" });
      direction.append(new Option("Along x", "1"), new Option("Along y", "0"));
      direction.addEventListener("change", () => changed(opening(model, Number(direction.value))));
      box.append(direction);
    }
    figure.querySelector(".plot").after(box);
    return box;
  }

  // Ordered classes run from dark to light through viridis, which also reads in grey.
  function colouring({ names, colours, title, ordered = !colours }) {
    const every = Math.ceil(names.length / 8);
    const ticks = names.map((_, at) => at + 1).filter((kind) => !ordered || (kind - 1) % every === 0);
    const steps = colours?.flatMap((colour, at) => [[at / colours.length, colour], [(at + 1) / colours.length, colour]]);
    return {
      zmin: 0.5, zmax: names.length + 0.5, colorscale: steps ?? "Viridis",
      colorbar: {
        tickvals: ticks, ticktext: ticks.map((kind) => names[kind - 1]), thickness: 12, outlinewidth: 0, xpad: 4,
        len: colours ? Math.min(1, 0.15 * colours.length + 0.1) : 1, title: { text: title ?? "", side: "right" },
      },
    };
  }

  return (figure, { view, layer: name, model: number }, redraw) => {
    const model = modelOf(figure.closest("article").querySelectorAll("script.model")[number]);
    const layer = model.layers[name];
    const { axis, slice } = model.cuts[view];
    const [across, up] = [0, 1, 2].filter((other) => other !== axis);
    const along = (other) => Array.from({ length: model.shape[other] }, (_, index) => index);
    const z = along(up).map((row) => along(across).map((column) =>
      layer.cells[slice * model.stride[axis] + row * model.stride[up] + column * model.stride[across]] || null));

    const box = figure.querySelector(".slicer") ?? slicer(figure, model, view, redraw);
    box.querySelector("output").textContent = `At ${AXES[axis]} = ${coordinate(model, axis, slice).toLocaleString("en")}`;
    Object.assign(box.querySelector("input"), { max: model.shape[axis] - 1, value: slice });
    if (view === "section") box.querySelector("select").value = axis;

    const frame = (other) => ({
      title: { text: `${AXES[other].toUpperCase()} (${model.unit})` }, rangemode: "normal", constrain: "domain",
      showgrid: false, zeroline: false, showline: true, mirror: true, linecolor: "#8a949f", ticks: "outside", ticklen: 3, nticks: 5,
    });
    return {
      data: [{
        type: "heatmap", z, ...colouring(layer),
        x0: model.origin[across], dx: model.step[across], y0: model.origin[up], dy: model.step[up],
        text: z.map((row) => row.map((kind) => layer.names[kind - 1] ?? "")),
        hoverongaps: false, hovertemplate: "%{text}<br>%{x}, %{y}<extra></extra>",
      }],
      layout: {
        showlegend: false, hovermode: "closest", xaxis: frame(across),
        yaxis: { ...frame(up), scaleanchor: "x", scaleratio: model.size[up] / model.size[across] },
      },
    };
  };
})();
