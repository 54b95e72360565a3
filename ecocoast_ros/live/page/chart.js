// Speed and altitude over the distance from the vehicle: the trail behind it, the road and the plan ahead.
const MARGIN = { left: 38, right: 10, top: 8, bottom: 20 };
const STRIP_PX = 9;
const SPEED_SHARE = 0.62;

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name.replace(" ", "-")}`);
const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);

function ticks(low, high, most) {
  const step = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000].find((size) => (high - low) / size <= most);
  const values = [];
  for (let value = Math.ceil(low / step) * step; value <= high; value += step) values.push(value);
  return values;
}

function trace(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}

function stroke(pen, points, shade, width, dashes = []) {
  trace(pen, points);
  Object.assign(pen, { strokeStyle: shade, lineWidth: width, lineJoin: "round" });
  pen.setLineDash(dashes);
  pen.stroke();
}

function fill(pen, points, shade) {
  trace(pen, points);
  pen.fillStyle = shade;
  pen.fill();
}

function label(pen, text, x, y, textAlign) {
  Object.assign(pen, { fillStyle: colour("dim"), font: "12px system-ui, sans-serif", textAlign, textBaseline: "middle" });
  pen.fillText(text, x, y);
}

// The stretches of one mode, each up to the first point of the next.
function phases(points) {
  const found = [];
  for (const point of points) {
    found.at(-1)?.points.push(point);
    if (found.at(-1)?.mode !== point.mode) found.push({ mode: point.mode, points: [point] });
  }
  return found;
}

function layOut(width, height, { vehicle, trail, road, plan }) {
  const ahead = road?.points ?? [];
  const reach = Math.max((ahead.at(-1)?.m ?? 0) - vehicle.distance_m, 200);
  const aheadM = [200, 400, 600].find((limit) => reach <= limit + 20) ?? 800;
  const [firstM, lastM] = [vehicle.distance_m - Math.min(aheadM, 600), vehicle.distance_m + aheadM];
  const seen = (points) => points.filter((point) => point.m >= firstM - 30 && point.m <= lastM + 30);
  const [driven, planned, ground] = [trail, plan, [...trail, ...ahead].filter((point) => "low_kmh" in point)].map(seen);
  const speeds = [vehicle.speed_kmh, ...[...driven, ...planned].map((point) => point.kmh)];
  speeds.push(...ground.flatMap((point) => [point.low_kmh, point.high_kmh]));
  const altitudes = ground.length ? ground.map((point) => point.altitude_m) : [0];
  const [slowest, fastest] = [2 * Math.floor(Math.min(...speeds) / 2 - 0.5), 2 * Math.ceil(Math.max(...speeds) / 2 + 0.5)];
  const highest = Math.max(...altitudes, Math.min(...altitudes) + 5);
  const lowest = highest - 1.4 * (highest - Math.min(...altitudes)); // room for the label
  const bottom = height - MARGIN.bottom;
  const split = MARGIN.top + SPEED_SHARE * (bottom - MARGIN.top);
  return {
    driven, planned, ground, split, bottom, firstM, lastM, slowest, fastest, lowest, highest,
    right: width - MARGIN.right,
    x: scale(firstM, lastM, MARGIN.left, width - MARGIN.right),
    ySpeed: scale(slowest, fastest, split, MARGIN.top),
    yAltitude: scale(lowest, highest, bottom, split + STRIP_PX + 18),
  };
}

function drawAxes(pen, view, placeM) {
  const { x, ySpeed, yAltitude } = view;
  for (const kmh of ticks(view.slowest, view.fastest, 6)) {
    stroke(pen, [[MARGIN.left, ySpeed(kmh)], [view.right, ySpeed(kmh)]], colour("line"), 1);
    label(pen, kmh, MARGIN.left - 7, ySpeed(kmh), "right");
  }
  for (const metres of ticks(view.lowest, view.highest, 4)) label(pen, metres, MARGIN.left - 7, yAltitude(metres), "right");
  for (const metres of ticks(view.firstM - placeM + 1, view.lastM - placeM - 1, view.right / 90)) {
    label(pen, metres ? `${metres > 0 ? "+" : "−"}${Math.abs(metres)} m` : "now", x(placeM + metres), view.bottom + 12, "center");
  }
}

function drawRoad(pen, { ground, x, ySpeed, yAltitude, bottom }) {
  if (!ground.length) return;
  const along = (key, y) => ground.map((point) => [x(point.m), y(point[key])]);
  fill(pen, [...along("high_kmh", ySpeed), ...along("low_kmh", ySpeed).reverse()], colour("band"));
  stroke(pen, along("reference_kmh", ySpeed), colour("dim"), 1, [2, 4]);
  const surface = along("altitude_m", yAltitude);
  fill(pen, [[surface[0][0], bottom], ...surface, [surface.at(-1)[0], bottom]], colour("line"));
  stroke(pen, surface, colour("dim"), 1.5);
}

function drawSpeeds(pen, { x, ySpeed, split }, points, dashes) {
  for (const phase of phases(points)) {
    const line = phase.points.map((point) => [x(point.m), ySpeed(point.kmh)]);
    stroke(pen, line, colour(phase.mode), 3, dashes);
    pen.fillStyle = colour(phase.mode);
    pen.globalAlpha = dashes ? 0.55 : 1;
    pen.fillRect(line[0][0], split + 6, line.at(-1)[0] - line[0][0], STRIP_PX);
    pen.globalAlpha = 1;
  }
}

export function drawChart(canvas, picture) {
  const { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const { vehicle } = picture;
  if (!vehicle) return;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const view = layOut(width, height, picture);
  drawAxes(pen, view, vehicle.distance_m);
  pen.beginPath();
  pen.rect(MARGIN.left, 0, view.right - MARGIN.left, view.bottom);
  pen.clip();
  drawRoad(pen, view);
  drawSpeeds(pen, view, [...view.driven, { ...picture.trail.at(-1), m: vehicle.distance_m, kmh: vehicle.speed_kmh }]);
  drawSpeeds(pen, view, view.planned, [6, 4]);
  const here = view.x(vehicle.distance_m);
  stroke(pen, [[here, 0], [here, view.bottom]], colour("text"), 1);
  pen.beginPath();
  pen.arc(here, view.ySpeed(vehicle.speed_kmh), 6, 0, 2 * Math.PI);
  pen.fillStyle = colour("text");
  pen.fill();
  label(pen, "km/h", MARGIN.left + 5, MARGIN.top + 8, "left");
  label(pen, "height in m", MARGIN.left + 5, view.bottom - 9, "left");
}
