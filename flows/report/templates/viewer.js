// Draws the polygons that viewer.py packs. Wheel or buttons zoom, dragging pans.
(async () => {
  const layout = JSON.parse(document.getElementById("layout-data").textContent);
  const canvas = document.getElementById("layout"), pen = canvas.getContext("2d");
  const [left, bottom, right, top] = layout.box;
  const view = { x: 0, y: 0, scale: 1 };  // the centre in nm, and pixels for each nm
  const shown = name => document.querySelector(`#layers input[name="${name}"]`).checked;
  const CUT_NM = 220;

  async function unpacked(text) {
    const bytes = Uint8Array.from(atob(text), c => c.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    const numbers = new Int32Array(await new Response(stream).arrayBuffer());
    for (let i = 0, x = 0, y = 0; i < numbers.length;)
      for (let count = numbers[i++]; count--; i += 2) {
        numbers[i] = x += numbers[i];
        numbers[i + 1] = y += numbers[i + 1];
      }
    return numbers;
  }

  function paint(n, px, py, width, height) {
    for (let i = 0; i < n.length; i += 1 + 2 * n[i]) {
      const end = i + 1 + 2 * n[i];
      let x0 = Infinity, x1 = -Infinity, y0 = Infinity, y1 = -Infinity;
      for (let k = i + 1; k < end; k += 2) {
        const x = px(n[k]), y = py(n[k + 1]);
        x0 = Math.min(x0, x); x1 = Math.max(x1, x); y0 = Math.min(y0, y); y1 = Math.max(y1, y);
      }
      if (x1 < 0 || y1 < 0 || x0 > width || y0 > height) continue;
      if (n[i] === 2) { pen.fillRect(x0, y0, x1 - x0, y1 - y0); continue; }
      pen.beginPath();
      for (let k = i + 1; k < end; k += 2) pen.lineTo(px(n[k]), py(n[k + 1]));
      pen.fill();
    }
  }

  function draw() {
    const width = canvas.clientWidth, height = canvas.clientHeight, dots = Math.max(devicePixelRatio, 2);
    const px = x => (x - view.x) * view.scale + width / 2;
    const py = y => (view.y - y) * view.scale + height / 2;
    canvas.width = width * dots;
    canvas.height = height * dots;
    pen.scale(dots, dots);
    for (const layer of layout.layers) {
      if (!shown(layer.name) || (layer.cut && CUT_NM * view.scale < 0.7)) continue;
      pen.fillStyle = layer.colour;
      pen.globalAlpha = layer.opacity;
      paint(layer.numbers, px, py, width, height);
    }
    pen.globalAlpha = 1;
    pen.font = "12px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.lineWidth = 4;
    pen.lineJoin = "round";
    pen.strokeStyle = "#fff";
    pen.fillStyle = "#1d2530";
    const write = (text, x, y) => { pen.strokeText(text, x, y); pen.fillText(text, x, y); };
    if (shown("labels")) for (const [text, x, y] of layout.labels) write(text, px(x), py(y) + 4);
    const barNm = 10 ** Math.floor(Math.log10(width / 5 / view.scale)), bar = barNm * view.scale;
    pen.fillRect(24, height - 10, bar, 3);
    write(`${barNm / 1000} µm`, 24 + bar / 2, height - 15);
    canvas.dataset.scale = view.scale;
  }

  let isQueued = false;
  function redraw() {
    if (!isQueued) requestAnimationFrame(() => { isQueued = false; draw(); });
    isQueued = true;
  }

  const fitting = () => Math.min((canvas.clientWidth - 70) / (right - left), (canvas.clientHeight - 70) / (top - bottom));
  function fit() {
    Object.assign(view, { x: (left + right) / 2, y: (bottom + top) / 2, scale: fitting() });
    redraw();
  }

  // The point that lies dx, dy from the centre stays where it is.
  function zoom(factor, dx = 0, dy = 0) {
    const scale = Math.min(Math.max(view.scale * factor, fitting() / 2), 2);
    view.x += dx / view.scale - dx / scale;
    view.y -= dy / view.scale - dy / scale;
    view.scale = scale;
    redraw();
  }

  const fromCentre = e => [e.offsetX - canvas.clientWidth / 2, e.offsetY - canvas.clientHeight / 2];
  canvas.addEventListener("wheel", e => {
    e.preventDefault();
    zoom(e.deltaY < 0 ? 1.3 : 1 / 1.3, ...fromCentre(e));
  }, { passive: false });
  canvas.onpointerdown = e => canvas.setPointerCapture(e.pointerId);
  canvas.onpointermove = e => {
    const [dx, dy] = fromCentre(e), um = nm => (nm / 1000).toFixed(2);
    document.getElementById("position").textContent = `${um(view.x + dx / view.scale)}, ${um(view.y - dy / view.scale)} µm`;
    if (!e.buttons) return;
    view.x -= e.movementX / view.scale;
    view.y += e.movementY / view.scale;
    redraw();
  };
  document.getElementById("zoom-in").onclick = () => zoom(2);
  document.getElementById("zoom-out").onclick = () => zoom(0.5);
  document.getElementById("zoom-fit").onclick = fit;
  document.getElementById("layers").onchange = redraw;

  for (const layer of layout.layers) layer.numbers = await unpacked(layer.data);
  document.getElementById("viewer").hidden = false;
  document.getElementById("picture").hidden = true;
  addEventListener("resize", redraw);
  fit();
  draw();
})();
