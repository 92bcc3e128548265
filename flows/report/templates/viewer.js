// Draws the polygons that viewer.py packs. The wheel or the buttons zoom, and dragging pans.
(async () => {
  const CUT_NM = 220;  // about the size of a contact or via
  const SMALLEST_CUT_PX = 0.7;
  const MARGIN_PX = 70;
  const MOST_PX_PER_NM = 2;
  const WHEEL_ZOOM = 1.3;
  const MARK_RADIUS_PX = 7;
  const MARK_ROW_PX = 17;

  const layout = JSON.parse(document.getElementById("layout-data").textContent);
  const marks = JSON.parse(document.getElementById("marks-data").textContent);
  const [left, bottom, right, top] = layout.box;
  const canvas = document.getElementById("layout");
  const pen = canvas.getContext("2d");
  const view = { x: 0, y: 0, scale: 1, width: 0, height: 0 };  // centre in nm, px per nm, size in px

  const isShown = name => document.querySelector(`#layers input[name="${name}"]`).checked;
  const pixelX = xNm => (xNm - view.x) * view.scale + view.width / 2;
  const pixelY = yNm => (view.y - yNm) * view.scale + view.height / 2;

  // Returns a layer as one array. Each polygon is its number of points, then their x and y in nm.
  async function unpack(base64) {
    const bytes = Uint8Array.from(atob(base64), character => character.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    const numbers = new Int32Array(await new Response(stream).arrayBuffer());
    // Each point was stored as the step from the one before it.
    let x = 0, y = 0;
    forEachPolygon(numbers, (start, end) => {
      for (let i = start; i < end; i += 2) {
        x += numbers[i];
        y += numbers[i + 1];
        numbers[i] = x;
        numbers[i + 1] = y;
      }
    });
    return numbers;
  }

  // Calls `visit` with the range of indices that holds each polygon's coordinates.
  function forEachPolygon(numbers, visit) {
    let countIndex = 0;
    while (countIndex < numbers.length) {
      const start = countIndex + 1;
      const end = start + 2 * numbers[countIndex];
      visit(start, end);
      countIndex = end;
    }
  }

  function drawPolygon(numbers, start, end) {
    let minX = Infinity, maxX = -Infinity, minY = Infinity, maxY = -Infinity;
    for (let i = start; i < end; i += 2) {
      const x = pixelX(numbers[i]), y = pixelY(numbers[i + 1]);
      minX = Math.min(minX, x);
      maxX = Math.max(maxX, x);
      minY = Math.min(minY, y);
      maxY = Math.max(maxY, y);
    }
    const isOutOfView = maxX < 0 || maxY < 0 || minX > view.width || minY > view.height;
    if (isOutOfView) return;
    const isBox = end - start === 4;  // two opposite corners
    if (isBox) {
      pen.fillRect(minX, minY, maxX - minX, maxY - minY);
      return;
    }
    pen.beginPath();
    for (let i = start; i < end; i += 2) pen.lineTo(pixelX(numbers[i]), pixelY(numbers[i + 1]));
    pen.fill();
  }

  function drawLayers() {
    const cutsAreTooSmall = CUT_NM * view.scale < SMALLEST_CUT_PX;
    for (const layer of layout.layers) {
      if (!isShown(layer.name) || (layer.cut && cutsAreTooSmall)) continue;
      pen.fillStyle = layer.colour;
      pen.globalAlpha = layer.opacity;
      forEachPolygon(layer.numbers, (start, end) => drawPolygon(layer.numbers, start, end));
    }
    pen.globalAlpha = 1;
  }

  function drawOutlinedText(text, x, y) {
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  function drawLabelsAndScaleBar() {
    pen.font = "12px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.lineWidth = 4;
    pen.lineJoin = "round";
    pen.strokeStyle = "#fff";
    pen.fillStyle = "#1d2530";
    if (isShown("labels")) {
      for (const [text, x, y] of layout.labels) drawOutlinedText(text, pixelX(x), pixelY(y) + 4);
    }
    // The bar is the largest power of ten that fits in a fifth of the width.
    const barNm = 10 ** Math.floor(Math.log10(view.width / 5 / view.scale));
    const barPx = barNm * view.scale;
    pen.fillRect(24, view.height - 10, barPx, 3);
    drawOutlinedText(`${barNm / 1000} µm`, 24 + barPx / 2, view.height - 15);
  }

  // Rings the places that the stress tests name. Their labels stand in a column at the right.
  function drawMarks() {
    const rows = marks
      .map(mark => ({ ...mark, x: pixelX(mark.x_um * 1000), y: pixelY(mark.y_um * 1000) }))
      .filter(({ x, y }) => x >= 0 && y >= 0 && x <= view.width && y <= view.height)
      .sort((first, second) => first.y - second.y);
    pen.textAlign = "left";
    let labelY = 0;
    rows.forEach(({ label, fails, x, y }, index) => {
      const lowestY = view.height - (rows.length - index) * MARK_ROW_PX;
      labelY = Math.min(Math.max(y, labelY + MARK_ROW_PX), lowestY);
      const labelX = view.width - pen.measureText(label).width - 6;
      const pointer = new Path2D();
      pointer.arc(x, y, MARK_RADIUS_PX, 0, 2 * Math.PI);
      pointer.lineTo(labelX - 3, labelY);
      pen.fillStyle = fails ? "#c4161c" : "#9a6700";
      for (const [colour, width] of [["#fff", 4], [pen.fillStyle, 1.5]]) {
        Object.assign(pen, { strokeStyle: colour, lineWidth: width });
        pen.stroke(pointer);
      }
      Object.assign(pen, { strokeStyle: "#fff", lineWidth: 5 });
      drawOutlinedText(label, labelX, labelY + 4);
    });
    canvas.dataset.marks = rows.length;
  }

  function draw() {
    view.width = canvas.clientWidth;
    view.height = canvas.clientHeight;
    const oversampling = Math.max(devicePixelRatio, 2);
    canvas.width = view.width * oversampling;
    canvas.height = view.height * oversampling;
    pen.scale(oversampling, oversampling);
    drawLayers();
    drawLabelsAndScaleBar();
    if (marks.length && isShown("marks")) drawMarks();
    canvas.dataset.scale = view.scale;
  }

  // Draws at most once a frame, however many events ask for it.
  let isQueued = false;
  function redraw() {
    if (isQueued) return;
    isQueued = true;
    requestAnimationFrame(() => {
      isQueued = false;
      draw();
    });
  }

  function scaleToFit() {
    const byWidth = (canvas.clientWidth - MARGIN_PX) / (right - left);
    const byHeight = (canvas.clientHeight - MARGIN_PX) / (top - bottom);
    return Math.min(byWidth, byHeight);
  }

  function fit() {
    Object.assign(view, { x: (left + right) / 2, y: (bottom + top) / 2, scale: scaleToFit() });
    redraw();
  }

  // The point that lies dx, dy pixels from the centre stays where it is.
  function zoom(factor, dx = 0, dy = 0) {
    const scale = Math.min(Math.max(view.scale * factor, scaleToFit() / 2), MOST_PX_PER_NM);
    view.x += dx / view.scale - dx / scale;
    view.y -= dy / view.scale - dy / scale;
    view.scale = scale;
    redraw();
  }

  function pixelsFromCentre(event) {
    return [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];
  }

  function showPosition(event) {
    const [dx, dy] = pixelsFromCentre(event);
    const xUm = (view.x + dx / view.scale) / 1000;
    const yUm = (view.y - dy / view.scale) / 1000;
    document.getElementById("position").textContent = `${xUm.toFixed(2)}, ${yUm.toFixed(2)} µm`;
  }

  canvas.addEventListener("wheel", event => {
    event.preventDefault();
    zoom(event.deltaY < 0 ? WHEEL_ZOOM : 1 / WHEEL_ZOOM, ...pixelsFromCentre(event));
  }, { passive: false });
  canvas.onpointerdown = event => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = event => {
    showPosition(event);
    if (!event.buttons) return;
    view.x -= event.movementX / view.scale;
    view.y += event.movementY / view.scale;
    redraw();
  };
  document.getElementById("zoom-in").onclick = () => zoom(2);
  document.getElementById("zoom-out").onclick = () => zoom(0.5);
  document.getElementById("zoom-fit").onclick = fit;
  document.getElementById("layers").onchange = redraw;

  // The still picture stays until the viewer is ready, and in a browser that cannot run it.
  for (const layer of layout.layers) layer.numbers = await unpack(layer.data);
  document.getElementById("viewer").hidden = false;
  document.getElementById("picture").hidden = true;
  addEventListener("resize", redraw);
  fit();
  draw();
})();
