// The page's state, and what follows from it, without a browser.

import assert from "node:assert/strict";
import { test } from "node:test";

import { caption, fullScale, ticks } from "../page/scales.js";
import { initial, next } from "../page/state.js";
import { lines, orders } from "../page/view.js";

const LOADED = { type: "loaded" };
const OPEN = { type: "link", link: { phase: "open", way: "webrtc", lacksCodec: "", hasMedia: false } };
const DOWN = { type: "link", link: { phase: "down", cause: "The gateway cannot be reached." } };
const WELL = { missing: "", trouble: "" };

const after = (...events) => events.flat().reduce(next, initial);
const said = (state, id) => lines(state)[id].text;
const design = (seconds) => ({ samples: new Float32Array(8000 * seconds), rate: 8000, channels: 1, names: [], warnings: [] });
const chosen = (ticket) => ({ type: "chosen", ticket, name: `file ${ticket}` });
const read = (ticket) => ({ type: "read", ticket, design: design(ticket) });
const set = (changes) => ({ type: "settings", settings: { ...initial.settings, ...changes } });

function report(at, packets, more = {}) {
  const outputs = { gamepad: WELL, vibrator: WELL, sound: WELL };
  const usual = { lost: 0, delay: 12, inStep: true, initialized: true, gatewayQuietFor: 0, videoIsUndecodable: false };
  return { type: "report", report: { at, packets, outputs, ...usual, ...more } };
}

test("an older file that is still being read does not replace a newer one", () => {
  for (const late of [read(1), { type: "unreadable", ticket: 1, cause: "No." }]) {
    const state = after(LOADED, chosen(1), chosen(2), read(2), late);
    assert.equal(said(state, "file-state"), "file 2: 2.00 s. Press Start to feel it.");
    assert.equal(orders(state).design.samples.length, 16_000);
  }
  assert.equal(orders(after(LOADED, chosen(1), { type: "back" }, read(1))).design, undefined);
});

test("a file that is read while the page loads is kept", () => {
  assert.ok(orders(after(chosen(1), read(1), LOADED)).design);
});

test("a refused file leaves neither a design nor the stream playing, and looks like an error", () => {
  const state = after(LOADED, chosen(1), read(1), chosen(2), { type: "unreadable", ticket: 2, cause: "It is a folder." });
  assert.deepEqual(lines(state)["file-state"], { text: "file 2 cannot be played. It is a folder.", tone: "error" });
  assert.deepEqual([orders(state).design, orders(state).playsStream], [undefined, false]);
});

test("nothing that the connection does changes the orders for a file", () => {
  const shown = after(LOADED, OPEN, chosen(1), read(1), { type: "start" });
  const later = [DOWN, report(0, 0), DOWN, OPEN, report(9000, 50)].reduce(next, shown);
  assert.deepEqual(orders(later), orders(shown));
  assert.deepEqual([orders(later).playsStream, said(later, "delay")], [false, "–"]);
});

test("nothing runs before the player has loaded", () => {
  assert.equal(orders(after({ type: "start" }, LOADED)).running, false);
});

test("a DualSense excludes rumble only while the sound goes to it", () => {
  const outputsWith = (settings) => orders(after(set(settings))).outputs;
  assert.deepEqual(outputsWith({ sound: true, dualsense: true }), ["vibrator", "sound"]);
  assert.deepEqual(outputsWith({ sound: false, dualsense: true }), ["gamepad", "vibrator"]);
  assert.deepEqual(outputsWith({ sound: true, dualsense: false }), ["gamepad", "vibrator", "sound"]);
});

test("the status and the figures follow the last seconds", () => {
  const playing = [LOADED, report(0, 0), OPEN, report(1000, 90, { lost: 10 })];
  const none = ["–", "–", "–"];
  for (const [events, ...wanted] of [
    [[LOADED, report(0, 0), OPEN, report(250, 0)], "Connected, and waiting for a sender of haptics", ...none],
    [playing, "Connected", "12 ms", "10.0%", "Video"],
    [[...playing, report(4500, 400, { lost: 10, inStep: false })], "Connected", "12 ms", "0.0%", "Arrival"],
    [[...playing, report(4500, 90, { lost: 10 })], "Connected, but the sender is silent or has stopped", ...none],
    [[...playing, report(3000, 90, { gatewayQuietFor: 2000 })], "The gateway does not answer.", ...none],
    [[...playing, DOWN], "The gateway cannot be reached. Trying again…", ...none],
    [[...playing, DOWN, OPEN, report(2000, 90)], "Connected, and waiting for a sender of haptics", ...none],
  ]) {
    assert.deepEqual(["status", "delay", "loss", "timing"].map((id) => said(after(events), id)), wanted);
  }
});

test("an output is ready only if it is there, on, and moves", () => {
  const gamepad = (found) => report(0, 0, { outputs: { gamepad: { ...WELL, ...found }, vibrator: WELL, sound: WELL } });
  for (const [events, wanted] of [
    [[gamepad({})], "Ready"],
    [[gamepad({ missing: "Connect one." })], "Connect one."],
    [[gamepad({ trouble: "Refused." })], "Refused."],
    [[gamepad({}), set({ gamepad: false })], "Off"],
    [[gamepad({}), set({ strength: 0 })], "The strength is at 0%."],
  ]) {
    assert.equal(said(after(LOADED, { type: "start" }, events), "gamepad-state"), wanted);
  }
});

test("a warning goes after eight seconds", () => {
  const warned = [LOADED, { type: "warning", text: "Late.", at: 0 }];
  assert.deepEqual([7000, 9000].map((at) => said(after(warned, report(at, 0)), "warning")), ["Late.", ""]);
});

test("the trace has round marks and a round scale, and tells of lanes that it leaves out", () => {
  assert.deepEqual(ticks(-4000, 4000, 5).map(({ text }) => text), ["−4 s", "−3 s", "−2 s", "−1 s"]);
  assert.deepEqual(ticks(0, 250, 4), [{ share: 0, text: "0 s" }, { share: 0.4, text: "0.1 s" }, { share: 0.8, text: "0.2 s" }]);
  assert.deepEqual([0, 0.001, -0.03, 0.15, 0.7].map((peak) => fullScale([Float32Array.of(0, peak)])), [1, 0.01, 0.05, 0.2, 1]);
  assert.deepEqual([caption(1, 16), caption(0.05, 20)], ["Scale ±100%", "The first 16 of 20 channels. Scale ±5%"]);
});
