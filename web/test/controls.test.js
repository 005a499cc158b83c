// The page's controls and outputs.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import { Stage, TONE, launchBrowser, onsets, root, run, running, sleep, tone, until } from "./rig.js";

const browser = await launchBrowser();
after(() => browser.close());

test("the sound output plays the signal without a step", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.open((await stage.gateway()).address);
  const played = await page.evaluate(async () => {
    const output = new (await import("./player.js")).SoundOutput();
    const context = (output.context = new OfflineAudioContext(2, 44100, 44100));
    Object.defineProperties(context, { state: { value: "running" }, baseLatency: { value: 0 } });
    performance.now = () => 0;
    for (let first = 0; first < 4000; first += 25) {
      const samples = Float32Array.from({ length: 25 }, (_, n) => Math.sin((2 * Math.PI * 100 * (first + n)) / 8000));
      output.block({ samples, rate: 8000, channels: 1, time: 100 + first / 8 }, 0.5);
    }
    return [...(await context.startRendering()).getChannelData(1)];
  });
  // The straight lines between samples put the signal one sample later.
  const wanted = (n, seconds = n / 44100 - 0.1 - 1 / 8000) => (seconds < 0 ? 0 : 0.5 * Math.sin(2 * Math.PI * 100 * seconds));
  assert.equal(played.slice(0, 26_000).findIndex((sample, n) => Math.abs(sample - wanted(n)) > 0.002), -1);
});

test("after a busy moment the sound output never plays two blocks at once, and keeps a tap", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.open((await stage.gateway()).address);
  const played = await page.evaluate(async () => {
    const output = new (await import("./player.js")).SoundOutput();
    const context = (output.context = new OfflineAudioContext(2, 8000, 8000));
    let now = 0;
    Object.defineProperties(context, { state: { value: "running" }, baseLatency: { value: 0 }, currentTime: { get: () => now / 1000 } });
    performance.now = () => now;
    for (let time = 0; time < 600; time += 5) {
      now = time > 200 && time < 290 ? 290 : time;
      output.block({ samples: new Float32Array(40).fill(time === 275 ? 0.8 : 0.6), rate: 8000, channels: 1, time }, 0.5);
    }
    return [...(await context.startRendering()).getChannelData(0)];
  });
  assert.equal(Math.max(...played).toFixed(3), "0.400");
  assert.ok(played.findLastIndex(Boolean) < 8 * (600 + 15 + 40 + 5));
});

test("a file that is chosen while the page loads plays, also once the gateway has gone", async (t) => {
  const stage = new Stage(t, browser);
  const gateway = await stage.gateway();
  let release;
  const held = new Promise((resume) => (release = resume));
  const hold = (page) => page.route("**/player.wasm", (route) => held.then(() => route.continue()));
  const page = await stage.open(gateway.address, { prepare: hold });
  await page.setInputFiles("#file", `${root}testdata/designs/knock.ahap`);
  release();
  await page.says("file-state", "knock.ahap: 2.5");
  await page.click("#start");
  await until(async () => onsets(await page.seen("motors")).length > 0);

  await gateway.kill();
  await page.says("status", "Trying again");
  run(`ffmpeg -v error -f lavfi -i aevalsrc=0.8*sin\\(377*t\\):d=4:s=8000 ${stage.folder}/hum.wav`);
  await page.setInputFiles("#file", `${stage.folder}/hum.wav`);
  await page.says("file-state", "hum.wav: 4.00 s");
  await until(() => running(page));
  await until(async () => (await page.seen("motors")).at(-1).duration === 0);
  const motors = await page.seen("motors");
  assert.ok(motors.at(-1).at - onsets(motors).at(-1) > 3500, "an attempt to connect has cut the file off");
});

test("the stream stays off the motors while a file is shown, and a refused file takes the old one away", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.watch((await stage.gateway()).address);
  stage.send(`${TONE} ! rtphmpgpay`);
  await until(() => running(page));
  await page.setInputFiles("#file", `${root}testdata/designs/knock.ahap`);
  await page.says("file-state", "knock.ahap: 2.5");
  await page.screenshot({ path: `${root}build/web-file.png` });
  await page.waitForFunction(async () => (await import("./page.js")).player.clipPosition() === undefined);
  await sleep(3000);
  assert.equal((await page.seen("motors")).at(-1).duration, 0);

  await page.setInputFiles("#file", `${root}build/web-file.png`);
  await page.says("file-state", "It is a picture");
  assert.ok(await page.isHidden("#again"));
  await page.screenshot({ path: `${root}build/web-refusal.png` });
  assert.equal((await page.seen("motors")).at(-1).duration, 0);
  await page.click("#back");
  await until(() => running(page));
});

test("a DualSense takes the rumble off, and gives it back", async (t) => {
  const stage = new Stage(t, browser);
  const fourChannels = () => {
    Object.defineProperty(AudioDestinationNode.prototype, "maxChannelCount", { value: 4 });
    Object.defineProperty(AudioDestinationNode.prototype, "channelCount", {
      get: () => window.seen.channels ?? 2,
      set(count) {
        window.seen.channels = count;
      },
    });
  };
  const page = await stage.watch((await stage.gateway()).address, { prepare: (page) => page.addInitScript(fourChannels) });
  stage.send(`${TONE} ! rtphmpgpay`);
  await until(() => running(page));
  await page.check("#sound");
  await page.check("#dualsense");
  await sleep(200);
  assert.deepEqual([await page.seen("channels"), await running(page)], [4, false]);
  await page.uncheck("#dualsense");
  await until(() => running(page));
  assert.equal(await page.seen("channels"), 2);
});

test("an output says when it is refused or the signal is too weak, and the trace scales to that", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.watch((await stage.gateway()).address, { hasTouch: true });
  stage.send(`${tone(0.08)} ! rtphmpgpay`);
  await page.says("vibrator-state", "too weak");
  assert.equal(await page.textContent("#gamepad-state"), "Ready");
  await until(async () => /Scale ±10%/.test(await page.getAttribute("#trace", "aria-label")));
  await page.evaluate(() => {
    const refuse = () => Promise.reject(new DOMException("", "NotSupportedError"));
    navigator.getGamepads = () => [{ vibrationActuator: { playEffect: refuse, reset: refuse } }];
  });
  await page.says("gamepad-state", "refuses");
});
