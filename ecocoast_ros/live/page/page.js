// Asks for the newest picture, shows it, and sends the commands. Whatever the graph says is shown as text.
import { drawChart } from "./chart.js";

const PERIOD_MS = 100;
const SILENCE_MS = 1000; // without an answer for this long, what is shown is stale
const COMMAND_MS = 10000;
const token = new URLSearchParams(location.search).get("token") ?? "";
const headers = { Authorization: `Bearer ${encodeURIComponent(token)}` };
const $ = (id) => document.getElementById(id);

let picture = null;
let heardMs = -Infinity;
let lost = false; // the last poll failed
let edited = false; // the field holds a speed that has not been sent

const words = (name) => name.replaceAll("_", " ");
const figure = (value, digits, unit = "") => (value == null ? "–" : `${value.toFixed(digits)} ${unit}`.trim());
const percent = (share) => `${100 * Math.min(Math.max(share, 0), 1)}%`;

function put(id, text, tone) {
  if ($(id).textContent !== text) $(id).textContent = text;
  if (tone !== undefined) $(id).dataset.tone = tone;
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function showDrive({ drive, vehicle, position }) {
  put("drive", drive.title);
  put("bus", drive.bus, { transmitting: "bad", "shadow mode": "warn" }[drive.bus] ?? "");
  if (!vehicle) return;
  const placeM = (position ?? vehicle).distance_m;
  const doubt = position ? ` ± ${figure(position.doubt_m, 0, "m")}, ${words(position.status)}` : "";
  $("progress").style.width = percent(drive.length_m ? (placeM - drive.start_m) / drive.length_m : 0);
  put("place", `${figure(placeM / 1000, 2, "km")}${doubt} · ${figure(vehicle.time_s, 0, "s")}`);
}

function showLeader(leader) {
  $("leader").hidden = !leader;
  put("gap", figure(leader?.gap_m, 0, "m"));
  put("time-gap", figure(leader?.gap_s, 1, "s"));
  put("lead-speed", figure(leader?.speed_kmh, 0));
}

function showSpeed({ vehicle, road, leader }) {
  showLeader(leader);
  const speed = vehicle?.speed_kmh;
  put("speed", figure(speed, 1));
  put("reference", figure(road?.here.reference_kmh, 0));
  put("grade", figure(road?.here.grade_percent, 1, "%"));
  put("band", road ? `${figure(road.here.low_kmh, 0)}–${figure(road.here.high_kmh, 0)}` : "–");
  for (const id of ["gauge-band", "gauge-reference", "gauge-speed"]) $(id).hidden = !road || speed == null;
  $("speed-card").dataset.tone = "";
  if (!road || speed == null) return;
  const { reference_kmh: reference, low_kmh: low, high_kmh: high } = road.here;
  const share = (kmh) => 0.5 + (kmh - reference) / (4 * road.band_kmh);
  Object.assign($("gauge-band").style, { left: percent(share(low)), right: percent(1 - share(high)) });
  $("gauge-reference").style.left = "50%";
  $("gauge-speed").style.left = percent(share(speed));
  if ((speed < low - 0.5 && leader?.gap_m == null) || speed > high + 0.5) $("speed-card").dataset.tone = "warn";
}

function showPowertrain({ drive, vehicle, command }) {
  if (!vehicle) return;
  $("engine-card").dataset.mode = vehicle.mode;
  put("mode", vehicle.mode);
  put("gear", vehicle.gear < 0 ? "–" : vehicle.gear === 0 ? "N" : String(vehicle.gear));
  put("rpm", vehicle.rpm == null ? "" : figure(vehicle.rpm, 0, "rpm"));
  for (const part of ["engine", "brake"]) {
    const [torque, asked, most] = [vehicle, command, drive.most].map((source) => source?.[`${part}_nm`]);
    put(part, figure(torque, 0, "Nm"));
    $(`${part}-bar`).style.width = percent((torque ?? 0) / most);
    $(`${part}-asked`).hidden = asked == null;
    $(`${part}-asked`).style.left = percent((asked ?? 0) / most);
  }
  put("fuel", figure(vehicle.fuel_g, 1, "g"));
  put("fuel-rate", figure(vehicle.fuel_rate_g_s, 2, "g/s"));
  put("fuel-mean", figure(vehicle.fuel_l_per_100km, 1));
}

function showGate({ gate }) {
  put("limits", gate?.limits.length ? `limited by ${gate.limits.map(words).join(", ")}` : "");
  $("gate-card").dataset.tone = gate?.tone ?? "bad";
  put("gate", gate ? words(gate.state) : "unknown");
  put("reason", gate ? words(gate.why) : "The ECU is silent.");
}

function showNodes({ nodes }) {
  // Entries stay, so that one that was opened stays open.
  while ($("nodes").children.length < nodes.length) {
    const summary = element("summary", element("b"), element("span"), element("p"));
    $("nodes").append(element("li", element("details", summary, element("p"))));
  }
  nodes.forEach((node, index) => {
    const entry = $("nodes").children[index];
    const values = Object.entries(node.values).map(([key, value]) => `${words(key)} ${value}`);
    const texts = [node.name, node.level, words(node.message), values.join(" · ")];
    entry.dataset.tone = { ok: "good", warning: "warn" }[node.level] ?? "bad";
    entry.querySelectorAll("b, span, p").forEach((part, k) => {
      if (part.textContent !== texts[k]) part.textContent = texts[k];
    });
  });
}

function showEvents({ events }) {
  $("events").replaceChildren(...events.map((event) => {
    const place = `${figure(event.time_s, 1, "s")} · ${figure(event.distance_m, 0, "m")}`;
    const entry = element("li", place, element("b", words(event.reason)));
    entry.dataset.tone = event.tone;
    return entry;
  }));
}

function showLink() {
  const silentS = (performance.now() - heardMs) / 1000;
  const heard = silentS < SILENCE_MS / 1000 && !lost;
  let [link, text] = ["live", ""];
  if (picture?.vehicle?.finished) [link, text] = ["ended", "The drive has ended."];
  else if (!picture) [link, text] = ["stale", "No data: connecting"];
  else if (!heard) [link, text] = ["stale", `Stale: no answer from the graph for ${silentS.toFixed(0)} s`];
  else if (!picture.vehicle) [link, text] = ["stale", "No data: waiting for the vehicle's first state"];
  else if (picture.stale) [link, text] = ["stale", `Stale: no state for ${picture.vehicle.age_s.toFixed(0)} s`];
  document.body.dataset.link = link;
  $("nodes-card").classList.toggle("heard", heard);
  put("banner", text);
  if (link === "stale") {
    put("gate", "unknown");
    put("reason", "");
  }
  put("link", link, link === "live" ? "good" : "bad");
  // Disengaging is always worth a try.
  const steers = link === "live" && picture.has_token && !picture.disengage_only;
  for (const id of ["engage", "slower", "wanted", "faster", "set"]) $(id).disabled = !steers;
}

function showControls({ has_token, disengage_only, road }) {
  if (!has_token) put("answer", "To steer, open the address with its token.", "");
  else if (disengage_only && !$("answer").textContent) put("answer", "On a real bus the page can only disengage.", "");
  if (road && !edited && document.activeElement !== $("wanted")) {
    $("wanted").value = Number((road.set_speed_kmh ?? road.here.reference_kmh).toFixed(1));
  }
}

async function fetchPicture() {
  try {
    const response = await fetch("picture", { headers, signal: AbortSignal.timeout(3 * SILENCE_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function poll() {
  const askedMs = performance.now();
  const fetched = await fetchPicture();
  lost = !fetched;
  setTimeout(poll, lost ? 5 * PERIOD_MS : PERIOD_MS);
  if (fetched) {
    picture = fetched;
    for (const show of [showDrive, showSpeed, showPowertrain, showGate, showNodes, showEvents, showControls]) {
      show(picture);
    }
    drawChart($("chart"), picture);
    heardMs = askedMs; // an answer that was long on its way is old
  }
  showLink();
}

async function send(command, content = {}) {
  put("answer", "…", "");
  try {
    const options = { method: "POST", headers, body: JSON.stringify(content), signal: AbortSignal.timeout(COMMAND_MS) };
    const response = await fetch(command, options);
    put("answer", (await response.json()).message, response.ok ? "" : "bad");
  } catch {
    put("answer", `No answer to ${command}.`, "bad");
  }
}

function nudge(stepKmh) {
  edited = true;
  $("wanted").value = Math.round(Number($("wanted").value)) + stepKmh;
}

$("engage").onclick = () => send("engage");
$("disengage").onclick = () => send("disengage");
$("slower").onclick = () => nudge(-1);
$("faster").onclick = () => nudge(1);
$("wanted").oninput = () => { edited = true; };
$("set-speed").onsubmit = async (event) => {
  event.preventDefault();
  await send("set-speed", { set_speed_kmh: Number($("wanted").value) });
  edited = false;
};
// A tablet that wakes up must not show the picture that it fell asleep with as live.
document.onvisibilitychange = showLink;
setInterval(showLink, PERIOD_MS);
poll();
