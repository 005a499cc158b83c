// The main tests, which run in Chromium and, with WEB_BROWSER=firefox, in Firefox.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";

import { Stage, TONE, distances, inFirefox, launchBrowser, onsets, quantile } from "./rig.js";
import { root, run, running, sleep, stats, until, watchFlashes } from "./rig.js";

const browser = await launchBrowser();
after(() => browser.close());

test("the player is at most 1.2 MB gzipped", () => {
  const files = ["player.wasm", "player.js", "outputs.js", "wasm.js", "wasm_exec.js"];
  assert.ok(files.reduce((sum, name) => sum + gzipSync(readFileSync(`${root}web/page/${name}`)).length, 0) <= 1_200_000);
});

for (const file of ["designs/knock.ahap", "signals/engine.wav"]) {
  test(`the packets of ${file} arrive unchanged, and give the samples of hmpgdec`, async (t) => {
    const stage = new Stage(t, browser);
    const page = await stage.watch((await stage.gateway()).address);
    const source = `filesrc location=testdata/${file} ! hmpgimport`;
    const sent = [];
    await stage.send(`${source} ! rtphmpgpay timestamp-offset=0`, await stage.relay((packet) => sent.push([...packet]))).ended;
    await until(async () => (await page.seen("packets")).length === sent.length);
    assert.deepEqual((await page.seen("packets")).map(({ bytes }) => bytes), sent);

    // On a clock of the test's own, a busy machine cannot make the player stretch or cut the signal.
    const played = await page.evaluate(async () => {
      const player = await (await import("./player.js")).Player.create();
      const samples = [];
      const origin = Math.ceil(performance.now());
      let now = origin;
      performance.now = () => now;
      player.addEventListener("block", ({ detail }) => detail.samples.forEach((s, i) => (samples[Math.round((detail.time - origin) * 8) + i] = s)));
      for (const { bytes } of window.seen.packets) {
        now = origin + new DataView(Uint8Array.from(bytes).buffer).getUint32(4) / 8;
        player.receive(Uint8Array.from(bytes));
      }
      now += 500;
      await new Promise((resume) => setTimeout(resume, 100));
      return Array.from(samples, (s) => s ?? 0);
    });
    const raw = run(`gst-launch-1.0 -q ${source} ! hmpgdec ! audio/x-raw,format=F32LE ! fdsink`);
    const wanted = [...new Float32Array(Uint8Array.from(raw).buffer)];
    assert.ok(Math.max(...wanted) > 0.3);
    assert.equal(wanted.findIndex((sample, i) => sample !== (played[i] ?? 0)), -1);
  });
}

test("a late viewer starts without another initialization unit, and nothing moves before Start", async (t) => {
  const stage = new Stage(t, browser);
  const gateway = await stage.gateway();
  let packets = 0;
  stage.send(`${TONE} ! rtphmpgpay`, await stage.relay(() => ++packets));
  await until(() => packets > 20);
  const page = await stage.watch(gateway.address, { start: false });
  await until(async () => (await stats(page)).packets > 30);
  assert.deepEqual([await page.seen("motors"), await page.seen("vibrator")], [[], []]);

  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await until(() => running(page));
  assert.ok(Math.max(...(await page.seen("vibrator"))) >= 20);
  await page.fill("#strength", "25");
  await until(async () => Math.abs((await page.seen("motors")).at(-1).strong - 0.2) < 0.02);
  await page.keyboard.press("Escape");
  assert.equal((await page.seen("motors")).at(-1).duration, 0);
});

test("motors stop when the sender dies, the page hides or the gateway goes, and come back", async (t) => {
  const stage = new Stage(t, browser);
  let gateway = await stage.gateway();
  const page = await stage.watch(gateway.address);
  const stopped = async () => (await page.seen("motors")).at(-1).duration === 0;

  // The first unit of this stream says that the effect goes on for a minute.
  const keyframes = [0, 60_000].map((at) => ({ relative_position: at, amplitude_modulation: 0.9, frequency_modulation: 60 }));
  const bands = [{ band_type: "VectorialWave", effects: [{ effect_type: "Basis", position: 0, keyframes }] }];
  writeFileSync(`${stage.folder}/long.hjif`, JSON.stringify({ perceptions: [{ perception_modality: "Vibrotactile", channels: [{ bands }] }] }));
  let packets = 0;
  const dying = stage.send(`filesrc location=${stage.folder}/long.hjif ! hmpgimport ! rtphmpgpay`, await stage.relay(() => ++packets <= 2));
  await until(async () => (await page.seen("motors")).length > 3 && stopped());
  const motors = await page.seen("motors");
  assert.ok(motors.length <= (128 + 250) / 20 + 1, `${motors.length} updates of 20 ms`);
  assert.ok(motors.every(({ duration }) => duration <= 100));
  await dying.kill();
  await page.says("status", "the sender is silent or has stopped");

  stage.send(`${TONE} ! rtphmpgpay config-interval=1`);
  await until(() => running(page));
  await until(async () => (await page.textContent("#status")) === "Connected");
  const hide = (value) =>
    page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, value);
  await hide(true);
  assert.ok(await stopped());
  await sleep(200);
  assert.ok(await stopped());
  await hide(false);
  await until(() => running(page));

  await gateway.kill();
  await page.says("status", "Trying again");
  assert.ok(await stopped());
  gateway = await stage.gateway();
  await until(() => running(page));
  await gateway.kill("SIGINT");
  await until(stopped);
});

test("redundancy gets a stream through 5% loss", async (t) => {
  for (const [copies, check] of [[0, (lost) => lost > 5], [2, (lost) => lost === 0]]) {
    const stage = new Stage(t, browser);
    const page = await stage.watch((await stage.gateway()).address);
    let packets = 0;
    const sender = stage.send(`${TONE} ! rtphmpgpay redundancy=${copies}`, await stage.relay(() => ++packets % 20));
    const { lost } = await until(async () => (await stats(page)).packets > 200 && stats(page));
    assert.ok(check(lost), `${lost} lost with ${copies} copies`);
    await sender.kill();
  }
});

test("the demo's taps are in step with its video, and the video sets their time again after a restart", async (t) => {
  const stage = new Stage(t, browser);
  const demo = await stage.demo();
  const page = await stage.watch(demo.address);
  await page.says("timing", "Video");
  await sleep(3000);
  await watchFlashes(page);
  const flashes = await until(async () => (await page.seen("flashes")).length > 9 && page.seen("flashes"));
  const off = quantile(distances(flashes.slice(0, 9), onsets(await page.seen("motors"))), 0.5);
  assert.ok(Math.abs(off) <= 20, `${off} ms`);
  assert.ok(await page.evaluate(() => document.querySelector("audio").srcObject.getAudioTracks().some((track) => !track.muted)));
  // In Firefox a screenshot needs a style that the page's policy forbids.
  const photograph = (size) => inFirefox || page.screenshot({ path: `${root}build/web-${size}.png` });
  await photograph("desktop");
  await page.setViewportSize({ width: 390, height: 844 });
  await sleep(200);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth), 0);
  await photograph("phone");

  await demo.kill();
  await page.says("timing", "–");
  await stage.demo();
  await page.says("timing", "Video");
});

test("files of every kind play, bad ones say why, and their text stays text", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.watch((await stage.gateway()).address);
  let uploads = 0;
  page.on("request", (request) => (uploads += request.method() !== "GET"));
  for (const file of ["designs/knock.ahap", "designs/swell.haptic", "effects/transients.hjif", "signals/engine.wav", "effects/library.hmpg"]) {
    await page.setInputFiles("#file", `${root}testdata/${file}`);
    await page.says("file-state", `${file.split("/")[1]}: `);
    await until(async () => (await page.seen("motors")).at(-1)?.duration);
    await page.click("#back");
    assert.equal((await page.seen("motors")).at(-1).duration, 0);
  }
  for (const [text, message] of [["", "empty"], ["PK\x03\x04", "It is an archive"], ["OggS", "It is Ogg"], ['{"Pattern": [', "not valid JSON"], ['{"Pattern": [{"Event": {"Time": 0, "EventType": "<img src=x>"}}]}', "no haptic event"]]) {
    const dataTransfer = await page.evaluateHandle((text) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], "<b>bad</b>"));
      return transfer;
    }, text);
    await page.dispatchEvent("body", "drop", { dataTransfer });
    await page.says("file-state", message);
    assert.match(await page.textContent("#file-state"), /^<b>bad<\/b> cannot be played/);
  }
  assert.equal(uploads, 0);
});

test("without WebRTC the haptics come over the page's own connection", async (t) => {
  const stage = new Stage(t, browser);
  const gateway = await stage.gateway("--max-viewers 1");
  // The answer goes astray, as the packets do behind a firewall.
  const lose = () => void (RTCPeerConnection.prototype.setRemoteDescription = async () => {});
  const page = await stage.watch(gateway.address, { prepare: (page) => page.addInitScript(lose) });
  await page.says("notice", "the page's own connection");
  stage.send(`${TONE} ! rtphmpgpay config-interval=1`);
  await until(() => running(page));
  assert.deepEqual(await page.seen("packets"), []);

  await gateway.kill();
  await page.says("status", "Trying again");
  assert.equal((await page.seen("motors")).at(-1).duration, 0);
  await stage.gateway();
  await until(() => running(page));
});

test("sound is heard although the video never comes", async (t) => {
  const stage = new Stage(t, browser);
  const gateway = await stage.gateway(`--audio-port ${stage.port + 2} --video-port ${stage.port + 4} --video-codec h264`);
  const page = await stage.watch(gateway.address);
  stage.send("audiotestsrc is-live=true ! opusenc ! rtpopuspay", stage.port + 2);
  stage.send(`${TONE} ! rtphmpgpay`);
  await until(() => running(page));
  await page.waitForFunction(() => {
    const { paused, muted, readyState } = document.querySelector("audio");
    return !paused && !muted && readyState === HTMLMediaElement.HAVE_ENOUGH_DATA;
  });
  const hasCodec = await page.evaluate(() => RTCRtpReceiver.getCapabilities("video").codecs.some((c) => /H264/.test(c.mimeType)));
  assert.equal(/cannot show H.264/.test(await page.textContent("#notice")), !hasCodec);
});
