// Ties the page's controls to the player. Text from streams and files goes only into textContent.

import { Connection } from "./connection.js";
import { readClip } from "./files.js";
import { GamepadOutput, Player, SoundOutput, VibratorOutput } from "./player.js";
import { Trace } from "./trace.js";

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

/**
 * @param {string} id
 * @param {string} text
 */
function say(id, text) {
  const target = element(id, HTMLElement);
  if (target.textContent !== text) target.textContent = text; // A screen reader would repeat it.
}

let warningTimer = 0;

/** @param {string} text */
function warn(text) {
  say("warning", text);
  clearTimeout(warningTimer);
  warningTimer = window.setTimeout(() => say("warning", ""), 8000);
}

const video = element("video", HTMLVideoElement);
const startButton = element("start", HTMLButtonElement);
const trace = new Trace(element("trace", HTMLCanvasElement));
const outputs = { gamepad: new GamepadOutput(), vibrator: new VibratorOutput(), sound: new SoundOutput() };
let started = false;

export const player = await Player.create().catch((error) => {
  say("status", `The player cannot start: ${error.message}`);
  throw error;
});
export const connection = new Connection(player, video, (text, connected) => {
  say("status", text);
  element("status", HTMLElement).classList.toggle("connected", connected);
});

function applyControls() {
  player.stop();
  outputs.sound.dualSense = element("dualsense", HTMLInputElement).checked;
  player.outputs = Object.entries(outputs).flatMap(([name, output]) => (element(name, HTMLInputElement).checked ? [output] : []));
  if (started) player.start();
  video.muted = !started;
  say("start", started ? "Stop" : "Start");
  startButton.classList.toggle("running", started);
}

function showOutputs() {
  for (const [name, output] of Object.entries(outputs)) {
    const missing = output.missing();
    say(`${name}-state`, missing || "Ready");
    element(`${name}-state`, HTMLElement).classList.toggle("ready", !missing);
  }
}

async function showStats() {
  const { packets, lost, delay, inStep } = player.stats();
  say("loss", packets ? `${((100 * lost) / (packets + lost)).toFixed(1)}%` : "–");
  say("timing", packets ? (inStep ? "Video" : "Arrival") : "–");
  const { networkDelay, videoIsUndecodable } = await connection.stats();
  if (videoIsUndecodable) warn("Video arrives, but no frame can be decoded. Check the gateway's --video-port and --video-codec, and that the sender makes key frames.");
  say("delay", packets ? `${Math.round(delay + networkDelay)} ms` : "–");
}

/** @param {import("./player.js").Clip} [clip] Without one, the page goes back to the stream. */
function showClip(clip) {
  if (clip) player.play(clip);
  else player.silence();
  trace.show(clip);
  element("clip-controls", HTMLElement).hidden = !clip;
  element("again", HTMLButtonElement).onclick = () => showClip(clip);
}

/** @param {File} [file] */
async function open(file) {
  if (!file) return;
  say("file-state", `Reading ${file.name}…`);
  try {
    const clip = await readClip(file);
    const seconds = (clip.samples.length / clip.channels / clip.rate).toFixed(2);
    const hint = started ? [] : ["Press Start to feel it"];
    say("file-state", [`${file.name}: ${seconds} s`, ...new Set(clip.warnings), ...hint].join(". ") + ".");
    showClip(clip);
  } catch (error) {
    say("file-state", `${file.name} cannot be played: ${error instanceof Error ? error.message : error}`);
  }
}

startButton.onclick = () => {
  started = !started;
  applyControls();
  if (started && !element("clip-controls", HTMLElement).hidden) element("again", HTMLButtonElement).click();
};
addEventListener("keydown", ({ key }) => key === "Escape" && started && startButton.click());
element("outputs", HTMLFieldSetElement).onchange = applyControls;
const slider = element("strength", HTMLInputElement);
slider.oninput = () => {
  player.strength = slider.valueAsNumber / 100;
  say("strength-value", `${slider.value}%`);
};
slider.dispatchEvent(new Event("input")); // A browser may have kept its value.

const chooser = element("file", HTMLInputElement);
chooser.onchange = () => void open(chooser.files?.[0]).finally(() => (chooser.value = ""));
element("back", HTMLButtonElement).onclick = () => {
  showClip();
  say("file-state", "");
  chooser.focus();
};
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  void open(event.dataTransfer?.files[0]);
});

video.onresize = video.onemptied = () => document.body.classList.toggle("with-video", video.videoWidth > 0);
player.addEventListener("block", (event) => trace.add(/** @type {CustomEvent} */ (event).detail));
player.addEventListener("warning", (event) => warn(/** @type {CustomEvent} */ (event).detail));
setInterval(() => {
  showOutputs();
  void showStats();
}, 500);
showOutputs();
applyControls();
startButton.disabled = false;
void connection.run();
