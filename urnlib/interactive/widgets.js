// Draws what widgets.py computes. Words enter the page as text nodes, never as markup.
// Lines and letters take the colour of the text around them, so any theme will do.
function add(parent, tag, attributes = {}, text = "") {
  const drawing = tag === "svg" || parent instanceof SVGElement;
  const node = drawing
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const ROW = "display:flex;flex-wrap:wrap;gap:.4em .8em;align-items:center;justify-content:center";
const withCommas = (number) => number.toLocaleString("en");
const INK = { stroke: "currentColor", fill: "none" };
const write = (svg, x, y, text, more = {}) =>
  add(svg, "text", { x, y, fill: "currentColor", "text-anchor": "middle", ...more }, text);
const trace = (svg, points, more = {}) =>
  add(svg, "polyline", { points: points.join(" "), ...INK, ...more });
const panel = (parent, height, style) =>
  add(parent, "svg", { viewBox: `0 0 320 ${height}`, role: "img", "font-size": 12, style });

function slider(parent, name, frames) {
  const label = add(parent, "label", { style: `${ROW};flex:1;margin:0` }, name);
  const range = { type: "range", min: 0, max: frames.length - 1, value: 0, "aria-label": name };
  const input = add(label, "input", { ...range, style: "flex:1;width:6em;height:2.2em" });
  return [input, add(label, "output", { style: "min-width:2.8em", "aria-live": "off" })];
}

function start(widget, root, data) {
  root.querySelector("p").remove();
  root.style.cssText = "max-width:720px;flex:1;padding-top:8px;font:15px/1.4 system-ui,sans-serif";
  // JupyterLab would take these keys for its shortcuts, and move the focus to the cell.
  root.dataset.lmSuppressShortcuts = "true";
  root.addEventListener("keydown", (event) => {
    if (/^(Arrow|Page|Home|End|Enter|Tab|Shift| )/.test(event.key)) event.stopPropagation();
  });
  const [controls, figure] = [0, 1].map(() => add(root, "div", { style: `${ROW};margin:4px 0` }));
  const status = add(root, "div", { role: "status", style: "min-height:2.8em;margin:.4em 0" });
  add(root, "div", { style: "font-size:.9em" }, data.caption);
  widget(data, controls, figure, status);
}

function animation({ frames, draws, origins, names, colours }, controls, figure, status) {
  const button = add(controls, "button", { type: "button" }, "Play");
  button.style.cssText = `width:5em;height:2.2em;font:inherit;color:inherit;background:none;
    border:1px solid;border-radius:.3em;cursor:pointer`;
  const [input, output] = slider(controls, "Step", frames);
  const floor = 66 + 14 * Math.ceil(Math.max(...frames.at(-1).map((urn) => urn.length)) / 10);
  const svg = panel(figure, floor + 22, "width:100%;max-width:460px");

  function ball(x, y, c, r) {
    const look = c < 0 ? { ...INK, opacity: 0.55 } : { fill: colours[origins[c]] };
    add(svg, "circle", { cx: x, cy: y, r, ...look });
    if (c >= 0) write(svg, x, y + 0.45 * r, c, { fill: "white", "font-size": 1.3 * r });
  }

  function draw() {
    const t = input.valueAsNumber;
    const before = frames[Math.max(t - 1, 0)];
    svg.replaceChildren();
    const sentences = frames[t].map((balls, h) => {
      const left = 8 + 160 * h;
      const walls = [[left, 56], [left, floor], [left + 144, floor], [left + 144, 56]];
      trace(svg, walls, { stroke: colours[h], "stroke-width": 2 });
      write(svg, left + 72, floor + 16, `${names[h]}: ${balls.length} balls`);
      balls.forEach((c, i) => {
        const [x, y] = [left + 9 + 14 * (i % 10), floor - 9 - 14 * Math.floor(i / 10)];
        const box = { x: x - 7, y: y - 7, width: 14, height: 14 };
        if (c !== before[h][i]) add(svg, "rect", { ...box, fill: "currentColor", opacity: 0.25 });
        ball(x, y, c, 6.2);
      });
      const unseen = `${balls.filter((c) => c < 0).length} unseen`;
      if (t === 0) return `${names[h]}: ${unseen}.`;
      const c = draws[t - 1][h];
      const age = before[h].includes(c) ? "old" : "new";
      ball(left + 72, 18, c, 12);
      write(svg, left + 72, 46, `drawn: ${age}`, { "font-weight": age === "new" ? 700 : 400 });
      return `${names[h]} drew ${age} colour ${c}; ${unseen}.`;
    });
    output.value = t;
    status.replaceChildren();
    for (const sentence of sentences) add(status, "div", {}, sentence);
    svg.setAttribute("aria-label", `The balls in two urns after ${t} steps.`);
  }

  let timer;
  const ended = () => input.value === input.max;
  function play(on) {
    watcher.disconnect();
    clearInterval(timer);
    button.textContent = on ? "Pause" : "Play";
    status.setAttribute("aria-live", on ? "off" : "polite");
    if (on && ended()) input.value = 0;
    if (on) timer = setInterval(() => (input.stepUp(), ended() ? play(false) : draw()), 900);
    draw();
  }
  // It plays once by itself on coming into view, unless the reader has asked for less motion.
  const watcher = new IntersectionObserver(
    (entries) => entries.at(-1).intersectionRatio >= 0.6 && play(true),
    { threshold: 0.6 },
  );
  if (!matchMedia("(prefers-reduced-motion: reduce)").matches) watcher.observe(figure);
  button.onclick = () => play(button.textContent === "Play");
  input.oninput = () => play(false);
  draw();
}

function explorer({ frames, names, colours, label }, controls, figure, status) {
  const [input, output] = slider(controls, label, frames);
  const [growth, shares] = [0, 1].map(() => panel(figure, 250, "flex:1 1 270px;max-width:440px"));
  const [left, right, top, bottom] = [50, 310, 28, 208];
  const decades = (values) => Math.log10(Math.max(10, ...values));
  const width = decades(frames.flatMap((frame) => frame.times));
  const height = decades(frames.flatMap((frame) => [frame.novelties, frame.means].flat(2)));
  const x = (t) => left + ((right - left) * Math.log10(t)) / width;
  const y = (d) => bottom - ((bottom - top) * Math.log10(d)) / height;
  const powers = (span) => Array.from({ length: Math.floor(span) + 1 }, (_, k) => 10 ** k);
  const dashed = { "stroke-dasharray": "5 3" };

  function axes(svg, title, across, up, xTicks, yTicks) {
    svg.replaceChildren();
    svg.setAttribute("aria-label", `${title}: ${up} against ${across}.`);
    trace(svg, [[left, top], [left, bottom], [right, bottom]]);
    write(svg, left, 15, title, { "text-anchor": "start", "font-weight": 700 });
    write(svg, (left + right) / 2, 243, across);
    write(svg, -(top + bottom) / 2, 11, up, { transform: "rotate(-90)" });
    for (const [at, text] of xTicks) {
      trace(svg, [[at, bottom], [at, bottom + 4]]);
      write(svg, at, bottom + 17, text, { "text-anchor": at > right - 4 ? "end" : "middle" });
    }
    for (const [at, text] of yTicks) {
      trace(svg, [[left - 4, at], [left, at]]);
      write(svg, left - 6, at + 4, text, { "text-anchor": "end" });
    }
  }

  function draw() {
    const { value, exponent, times, novelties, means, counts } = frames[input.value];
    const curve = (values) => values.flatMap((d, i) => (d >= 1 ? [[x(times[i]), y(d)]] : []));
    const ticks = (span, place) => powers(span).map((v) => [place(v), withCommas(v)]);
    axes(growth, "Growth", "step t", "novelties D*", ticks(width, x), ticks(height, y));
    const solid = colours.map((stroke) => ({ stroke, "stroke-width": 2.5 }));
    novelties.forEach((values, h) => trace(growth, curve(values), solid[h]));
    means.forEach((values) => trace(growth, curve(values), dashed));
    [...names, "exact mean"].forEach((name, i) => {
      trace(growth, [[60, 38 + 16 * i], [80, 38 + 16 * i]], solid[i] ?? dashed);
      write(growth, 86, 42 + 16 * i, name, { "text-anchor": "start" });
    });

    const bar = (right - left) / counts.length;
    const level = (share) => bottom - (bottom - top) * share;
    const ranks = [1, 10, 20, 30].filter((rank) => rank <= counts.length);
    const across = `the ${counts.length} most drawn items, by rank`;
    axes(shares, "Composition", across, `share drawn by ${names[0]}`,
      ranks.map((rank) => [left + (rank - 0.5) * bar, rank]),
      [0, 0.5, 1].map((share) => [level(share), share]));
    const split = counts.map(([first, second]) => first / (first + second));
    split.forEach((share, i) => {
      const [at, cut] = [left + (i + 0.5) * bar, level(share)];
      [bottom, top].forEach((end, h) =>
        trace(shares, [[at, end], [at, cut]], { ...solid[h], "stroke-width": 0.8 * bar }));
    });
    trace(shares, [[left, level(0.5)], [right, level(0.5)]], dashed);

    output.value = value;
    input.setAttribute("aria-valuetext", value);
    const steps = withCommas(times.at(-1));
    const totals = names.map((name, h) => `${name} has ${withCommas(novelties[h].at(-1))}`);
    const [low, high] = [Math.min(...split), Math.max(...split)].map((s) => s.toFixed(2));
    status.textContent = `Heaps exponent ${exponent}. After ${steps} steps ${totals.join(" and ")} ` +
      `novelties. The shares run from ${low} to ${high}.`;
  }
  input.oninput = draw;
  draw();
}
