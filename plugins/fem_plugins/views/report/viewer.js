// The 3D view and its controls. `viewer.py` describes the data. Names are set only as text.

const data = JSON.parse(document.getElementById("data").textContent);
const ui = Object.fromEntries([...document.querySelectorAll("[id]")].map((e) => [e.id, e]));
const TYPES = { float32: Float32Array, int32: Int32Array, int16: Int16Array };
const ANGLES = { oblique: [-42, 30], xz: [-90, 0], xy: [-90, 90], yz: [0, 0] };
const MOTIONS = ["displacement", "ux", "uy", "uz"];
const BANDS = data.bands.length, MISSING = -32768, FULL = 32767;
const GREY = "#ccd4de", INK = "#1f2933", SEAM = "#58626d";

const decoded = new Map();
function array(index) {
  if (!decoded.has(index)) {
    const [type, text] = data.arrays[index], letters = atob(text);
    const bytes = new Uint8Array(letters.length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
    decoded.set(index, new TYPES[type](bytes.buffer));
  }
  return decoded.get(index);
}

const camera = { angles: ANGLES.oblique, zoom: 1, pan: [0, 0], moving: false };
let view, frame, places, paint, painter, waiting = false;

function figures(value) {
  const size = Math.abs(value);
  return size && (size < 1e-3 || size >= 1e6) ? value.toExponential(3) : String(+value.toPrecision(4));
}

function fill(select, names, chosen) {
  select.replaceChildren(...names.map((name) => new Option(name, name)));
  select.selectedIndex = Math.max(chosen, 0);
}

function chooseResult() {
  const before = view;
  view = data.views[ui.result.selectedIndex];
  if (view.points !== before?.points) look(view.plane ?? "oblique");
  ui.remark.textContent = view.remark;
  ui.mesh.checked = view.coarse;
  fill(ui.frame, view.frames.map((each) => each.name), view.first);
  chooseFrame();
}

function chooseFrame() {
  const before = ui.colour.options.length > 1 ? ui.colour.value : MOTIONS[0];
  frame = view.frames[ui.frame.selectedIndex];
  const names = [...(frame.motion ? MOTIONS : []), ...frame.fields.map((f) => f.name), "group"];
  fill(ui.colour, names, names.indexOf(before));
  ui.scale.disabled = !frame.motion;
  chooseColour();
  move();
}

function move() {
  const factor = frame.motion ? frame.motion.scale * ui.scale.value : 0;
  ui.factor.textContent = frame.motion ? "× " + figures(factor) : "";
  places = array(view.points);
  if (factor) {
    const motion = array(frame.motion.values), step = (factor * frame.motion.largest) / FULL / view.size;
    places = places.map((x, i) => x + step * motion[i]);
  }
  redraw();
}

// Sets `paint`: the colours, and either each point's or each cell's fractional row among them.
function chooseColour() {
  const index = ui.colour.selectedIndex, field = frame.fields[index - (frame.motion ? MOTIONS.length : 0)];
  let key;
  if (frame.motion && index < MOTIONS.length) {
    const u = array(frame.motion.values), [low, high] = frame.motion.ranges[index];
    const rows = new Float32Array(u.length / 3), unit = frame.motion.largest / FULL;
    for (let i = 0; i < rows.length; i++) {
      const value = index ? u[3 * i + index - 1] : Math.hypot(u[3 * i], u[3 * i + 1], u[3 * i + 2]);
      rows[i] = band((unit * value - low) / (high - low || Infinity));
    }
    paint = { colours: data.bands, ofPoint: rows };
    key = scaleKey(low, high);
  } else if (field) {
    const rows = Float32Array.from(array(field.values), (v) => (v === MISSING ? BANDS + 0.5 : band(v / FULL)));
    paint = { colours: data.bands, ofCell: rows };
    key = [...scaleKey(field.low, field.high), [null, "(by cell: its centre or its larger end)"]];
  } else {
    const rows = Float32Array.from(array(view.family), (f) => (f % data.tints.length) + 0.5);
    paint = { colours: data.tints, ofCell: rows };
    key = view.families.map((name, i) => [data.tints[i % data.tints.length], name]);
  }
  ui.key.classList.toggle("groups", paint.colours === data.tints);
  ui.key.replaceChildren(...key.map(keyEntry));
  redraw();
}

function band(share) {
  return Math.min(Math.max(share * BANDS, 0.01), BANDS - 0.01);
}

// Each swatch stands between the values that bound its band.
function scaleKey(low, high) {
  if (low === high) return [[data.bands[0], figures(low)]];
  const edge = (i) => figures(low + ((high - low) * i) / BANDS);
  return [[null, edge(0)], ...data.bands.map((colour, i) => [colour, edge(i + 1)])];
}

function keyEntry([colour, text]) {
  const entry = document.createElement("span");
  if (colour) entry.appendChild(document.createElement("i")).style.background = colour;
  entry.append(text);
  return entry;
}

function redraw() {
  if (!waiting) requestAnimationFrame(draw);
  waiting = true;
}

function draw() {
  waiting = false;
  const canvas = ui.canvas, fine = camera.moving ? 1 : 2, basis = basisOf(...camera.angles);
  const width = Math.max(canvas.clientWidth, 1) * fine, height = Math.max(canvas.clientHeight, 1) * fine;
  if (painter?.width !== width || painter?.height !== height) {
    painter = new Painter(width, height);
    Object.assign(canvas, { width, height });
  }
  camera.fit ??= fit(basis, canvas);
  const zoom = fine * camera.fit * camera.zoom;
  const origin = [width / 2 + fine * camera.pan[0], height / 2 + fine * camera.pan[1]];
  const points = project(places, basis, zoom, origin);
  paintSolids(points, fine);

  const pen = canvas.getContext("2d");
  pen.putImageData(painter.image, 0, 0);
  pen.lineWidth = 1.2 * fine;
  drawDots(pen, points, fine);
  if (ui.supports.checked) drawSupports(pen, points, fine);
  for (const { colour, heads, ends } of frame.motion ? [] : view.arrows) {
    drawArrows(pen, project(array(ends), basis, zoom, origin), colour, heads, 7 * fine);
  }
  drawAxes(pen, basis, 36 * fine, height - 36 * fine, fine);
}

// The pixels per unit at which the structure's box fills most of the canvas.
function fit(basis, canvas) {
  const reach = (row) => 0.16 + view.extent.reduce((sum, side, i) => sum + Math.abs(row[i]) * side, 0);
  return 0.92 * Math.min(canvas.clientWidth / reach(basis[0]), canvas.clientHeight / reach(basis[1]));
}

function project(xyz, [right, up, eye], zoom, [x0, y0]) {
  const seen = new Float32Array(xyz.length);
  for (let i = 0; i < xyz.length; i += 3) {
    const x = zoom * xyz[i], y = zoom * xyz[i + 1], z = zoom * xyz[i + 2];
    seen[i] = x0 + right[0] * x + right[1] * y + right[2] * z;
    seen[i + 1] = y0 - up[0] * x - up[1] * y - up[2] * z;
    seen[i + 2] = eye[0] * x + eye[1] * y + eye[2] * z;
  }
  return seen;
}

function rowOf(point, cell) {
  return paint.ofPoint ? paint.ofPoint[point] : paint.ofCell[cell];
}

function paintSolids(points, fine) {
  const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  const ink = paint.colours.length + 1.5;
  painter.start(points, Uint8Array.from([...paint.colours, GREY, INK, SEAM].flatMap(channels)), fine);
  const t = array(view.triangles), m = array(view.members);
  for (let i = 0; i < t.length; i += 4) {
    const a = t[i], b = t[i + 1], c = t[i + 2], cell = t[i + 3];
    painter.triangle(a, b, c, rowOf(a, cell), rowOf(b, cell), rowOf(c, cell));
  }
  const edges = [[view.folds, ink], [view.links, ink + 1]];
  if (ui.mesh.checked) edges.unshift([view.seams, ink + 1]);
  for (const [index, row] of edges) {
    const e = array(index);
    for (let i = 0; i < e.length; i += 2) painter.line(e[i], e[i + 1], row, row, 1);
  }
  const thickness = fine * (m.length < 6000 ? 3 : 1);
  for (let i = 0; i < m.length; i += 3) {
    painter.line(m[i], m[i + 1], rowOf(m[i], m[i + 2]), rowOf(m[i + 1], m[i + 2]), thickness);
  }
}

function drawDots(pen, points, fine) {
  const d = array(view.dots), radius = fine * (d.length < 200 ? 4 : 2);
  pen.strokeStyle = INK;
  for (let i = 0; i < d.length; i += 2) {
    pen.fillStyle = paint.colours[rowOf(d[i], d[i + 1]) | 0] ?? GREY;
    pen.beginPath();
    pen.arc(points[3 * d[i]], points[3 * d[i] + 1], radius, 0, 2 * Math.PI);
    pen.fill();
    if (d.length < 200) pen.stroke();
  }
}

// A square is fixed, a full triangle pinned, and an open one free to slide.
function drawSupports(pen, points, fine) {
  const count = view.supports.reduce((sum, held) => sum + array(held.nodes).length, 0);
  const r = fine * (count > 300 ? 1.5 : count > 30 ? 3 : 6);
  pen.strokeStyle = INK;
  for (const { kind, nodes } of view.supports) {
    pen.fillStyle = kind === "partial" ? "#fff" : INK;
    pen.beginPath();
    for (const node of array(nodes)) {
      const x = points[3 * node], y = points[3 * node + 1];
      if (kind === "fixed") pen.rect(x - r, y - r, 2 * r, 2 * r);
      else trace(pen, [x, y], [x - r, y + 1.7 * r], [x + r, y + 1.7 * r], [x, y]);
    }
    pen.fill();
    pen.stroke();
  }
}

function drawArrows(pen, ends, colour, heads, size) {
  pen.strokeStyle = colour;
  pen.beginPath();
  for (let i = 0; i < ends.length; i += 6) {
    const tail = [ends[i], ends[i + 1]], length = Math.hypot(ends[i + 3] - tail[0], ends[i + 4] - tail[1]);
    const dx = (size * (ends[i + 3] - tail[0])) / length, dy = (size * (ends[i + 4] - tail[1])) / length;
    if (length < 1) {
      pen.moveTo(tail[0] + size, tail[1]);
      pen.arc(...tail, size, 0, 2 * Math.PI);
      continue;
    }
    trace(pen, tail, [ends[i + 3], ends[i + 4]]);
    for (let head = 0; head < heads; head++) {
      const x = ends[i + 3] - head * dx, y = ends[i + 4] - head * dy;
      trace(pen, [x - dx - dy / 3, y - dy + dx / 3], [x, y], [x - dx + dy / 3, y - dy - dx / 3]);
    }
  }
  pen.stroke();
}

function drawAxes(pen, [right, up], x, y, fine) {
  Object.assign(pen, { strokeStyle: SEAM, fillStyle: SEAM, font: `${12 * fine}px sans-serif` });
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  pen.beginPath();
  [..."xyz"].forEach((name, i) => {
    const tip = (length) => [x + fine * length * right[i], y - fine * length * up[i]];
    const shown = Math.hypot(right[i], up[i]);
    trace(pen, [x, y], tip(20));
    if (shown > 0.1) pen.fillText(name, ...tip(20 + 8 / shown));
  });
  pen.stroke();
}

function trace(pen, first, ...others) {
  pen.moveTo(...first);
  for (const point of others) pen.lineTo(...point);
}

function look(name) {
  Object.assign(camera, { angles: ANGLES[name], zoom: 1, pan: [0, 0], fit: null });
  redraw();
}

// While the camera moves, a coarser picture keeps up with it.
let settling;
function steer(change) {
  Object.assign(camera, change, { moving: true });
  clearTimeout(settling);
  settling = setTimeout(() => ((camera.moving = false), redraw()), 200);
  redraw();
}

function turn(dx, dy) {
  const [azimuth, elevation] = camera.angles;
  steer({ angles: [azimuth - dx, Math.min(Math.max(elevation + dy, -90), 90)] });
}

let grip = null;
ui.canvas.onpointerdown = (event) => {
  grip = event;
  ui.canvas.setPointerCapture(event.pointerId);
};
ui.canvas.onlostpointercapture = () => (grip = null);
ui.canvas.onpointermove = (event) => {
  if (grip?.pointerId !== event.pointerId) return;
  const dx = event.clientX - grip.clientX, dy = event.clientY - grip.clientY;
  grip = event;
  if (event.shiftKey || event.buttons > 1) steer({ pan: [camera.pan[0] + dx, camera.pan[1] + dy] });
  else turn(0.4 * dx, 0.4 * dy);
};
ui.canvas.onwheel = (event) => {
  event.preventDefault();
  const zoom = Math.min(Math.max(camera.zoom * 1.15 ** -Math.sign(event.deltaY), 0.2), 500);
  const held = [event.offsetX - ui.canvas.clientWidth / 2, event.offsetY - ui.canvas.clientHeight / 2];
  steer({ zoom, pan: held.map((at, i) => at + ((camera.pan[i] - at) * zoom) / camera.zoom) });
};
ui.canvas.onkeydown = (event) => {
  const steps = { ArrowLeft: [-5, 0], ArrowRight: [5, 0], ArrowUp: [0, -5], ArrowDown: [0, 5] };
  if (!steps[event.key]) return;
  event.preventDefault();
  turn(...steps[event.key]);
};
for (const button of document.querySelectorAll("[data-view]")) button.onclick = () => look(button.dataset.view);
ui.result.onchange = chooseResult;
ui.frame.onchange = chooseFrame;
ui.colour.onchange = chooseColour;
ui.scale.oninput = move;
ui.mesh.onchange = ui.supports.onchange = redraw;
onresize = () => ((camera.fit = null), redraw());

ui.results.hidden = data.views.length < 2;
fill(ui.result, data.views.map((each) => each.name), 0);
chooseResult();
