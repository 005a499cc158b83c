// Turns what happens into events for the state, and makes the page and the player follow that.
// Text from streams and files goes only into textContent.

import { keepAwake } from "./awake.js";
import { Connection } from "./connection.js";
import { Files } from "./files.js";
import { Media } from "./media.js";
import { GamepadOutput, Player, SoundOutput, VibratorOutput } from "./player.js";
import { initial, next } from "./state.js";
import { Trace } from "./trace.js";
import { lines, orders } from "./view.js";

const REPORT_MS = 250;

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
function element(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${id}`);
  return found;
}

/** @param {string} id */
const input = (id) => element(id, HTMLInputElement);
/** @param {string} id */
const button = (id) => element(id, HTMLButtonElement);

const media = new Media(element("video", HTMLVideoElement), element("audio", HTMLAudioElement));
const trace = new Trace(element("trace", HTMLCanvasElement));
const files = new Files();
const outputs = { gamepad: new GamepadOutput(), vibrator: new VibratorOutput(), sound: new SoundOutput() };
let state = initial;
/** These are the orders that the player has been given. @type {Partial<ReturnType<typeof orders>>} */
let given = {};
let tickets = 0;

/** @param {import("./state.js").Event} event */
function dispatch(event) {
  state = next(state, event);
  show();
  if (state.player.phase === "ready") obey();
}

function show() {
  for (const [id, { text, tone }] of Object.entries(lines(state))) {
    const target = element(id, HTMLElement);
    if (target.textContent !== text) target.textContent = text; // A screen reader would repeat it.
    target.dataset.tone = tone ?? "";
  }
  const { running, design, playsStream } = orders(state);
  button("start").disabled = state.player.phase !== "ready";
  button("start").classList.toggle("running", running);
  button("again").hidden = !design;
  button("back").hidden = playsStream;
}

function obey() {
  const [old, now] = [given, orders(state)];
  given = now;
  if (now.strength !== old.strength) player.strength = now.strength;
  if (now.lookahead !== old.lookahead) player.lookahead = now.lookahead;
  if (now.running !== old.running || `${now.outputs}` !== `${old.outputs}` || now.dualSense !== old.dualSense) {
    player.stop();
    outputs.sound.dualSense = now.dualSense;
    player.outputs = now.outputs.map((name) => outputs[name]);
    if (now.running) player.start();
    media.audible = now.running;
    keepAwake(now.running);
  }
  if (now.playsStream !== old.playsStream || now.design !== old.design) {
    player.streamMuted = !now.playsStream;
    player.silence();
    trace.show(now.design);
  }
  if (now.design && (now.design !== old.design || now.plays !== old.plays)) player.play(now.design);
}

function readSettings() {
  const [gamepad, vibrator, sound, dualsense] = ["gamepad", "vibrator", "sound", "dualsense"].map(
    (id) => input(id).checked,
  );
  const strength = input("strength").valueAsNumber / 100;
  const { value } = element("lookahead", HTMLSelectElement);
  const lookahead = value ? Number(value) : undefined;
  dispatch({ type: "settings", settings: { gamepad, vibrator, sound, dualsense, strength, lookahead } });
}

/**
 * @param {File | undefined} file
 * @param {boolean} isFolder
 */
function open(file, isFolder) {
  if (!file) return;
  tickets += 1;
  const ticket = tickets;
  dispatch({ type: "chosen", ticket, name: file.name });
  files.read(file, isFolder).then(
    (design) => dispatch({ type: "read", ticket, design }),
    (error) => dispatch({ type: "unreadable", ticket, cause: error.message }),
  );
}

function openChosen() {
  open(input("file").files?.[0], false);
  input("file").value = ""; // The same file can then be chosen again.
}

/** @param {import("./player.js").Output & {missing(): string, trouble(): string}} output */
const check = (output) => ({ missing: output.missing(), trouble: output.trouble() });

async function report() {
  const { networkDelay, ...link } = await connection.stats();
  const stream = player.stats();
  const checked = { gamepad: check(outputs.gamepad), vibrator: check(outputs.vibrator), sound: check(outputs.sound) };
  const delay = stream.delay + networkDelay;
  dispatch({ type: "report", report: { ...stream, ...link, delay, outputs: checked, at: performance.now() } });
}

button("start").onclick = () => dispatch({ type: state.started ? "stop" : "start" });
button("again").onclick = () => dispatch({ type: "again" });
button("back").onclick = () => {
  dispatch({ type: "back" });
  input("file").focus();
};
addEventListener("keydown", ({ key }) => {
  if (key === "Escape") dispatch({ type: "stop" });
});
addEventListener("input", readSettings);
input("file").onchange = openChosen;
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  const item = [...(event.dataTransfer?.items ?? [])].find(({ kind }) => kind === "file");
  open(item?.getAsFile() ?? undefined, item?.webkitGetAsEntry()?.isDirectory ?? false);
});
for (const change of ["resize", "emptied"]) {
  media.video.addEventListener(change, () => document.body.classList.toggle("with-video", media.video.videoWidth > 0));
}
// The viewer may have been quicker than this script, and a browser keeps the controls' values.
readSettings();
openChosen();

export const player = await Player.create().catch((error) => {
  dispatch({ type: "failed", cause: error.message });
  throw error;
});
export const connection = new Connection(player, media, (link) => dispatch({ type: "link", link }));

trace.follow(player);
player.addEventListener("warning", (event) => {
  dispatch({ type: "warning", text: /** @type {CustomEvent} */ (event).detail, at: performance.now() });
});
dispatch({ type: "loaded" });
await report();
setInterval(report, REPORT_MS);
void connection.run();
files.prepare();
