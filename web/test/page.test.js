import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";

import { Stage, distances, launchBrowser, onsets, quantile, root, run, sleep, until, watchFlashes } from "./rig.js";

const browser = await launchBrowser();
after(() => browser.close());

const TONE = "audiotestsrc is-live=true freq=60 volume=0.8 samplesperbuffer=128 ! audio/x-raw,rate=8000,channels=1 ! hmpgenc";
const running = async (page) => (await page.seen("motors")).at(-1)?.strong > 0.5;
const stats = (page) => page.evaluate(async () => (await import("./page.js")).player.stats());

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
  assert.ok(await page.evaluate(() => document.querySelector("video").srcObject.getAudioTracks().some((track) => !track.muted)));
  await page.screenshot({ path: `${root}build/web-desktop.png` });
  await page.setViewportSize({ width: 390, height: 844 });
  await sleep(200);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390);
  await page.screenshot({ path: `${root}build/web-phone.png`, fullPage: true });

  await demo.kill();
  await page.says("timing", "Arrival");
  await stage.demo();
  await page.says("timing", "Video");
});

test("H.264 plays from a session description, and its picture goes and comes back with the gateway", async (t) => {
  const stage = new Stage(t, browser);
  const sdp = run(`hmpg sdp testdata/designs/knock.ahap --port ${stage.port}`) + `m=video ${stage.port + 2} RTP/AVP 98\r\na=rtpmap:98 H264/90000\r\n`;
  writeFileSync(`${stage.folder}/s.sdp`, sdp);
  const serve = () => stage.serve(`hmpg-web --listen 127.0.0.1:${stage.port + 8} --sdp ${stage.folder}/s.sdp`);
  const gateway = await serve();
  const page = await stage.watch(gateway.address);
  stage.send("videotestsrc is-live=true ! video/x-raw,width=160,height=96 ! openh264enc gop-size=10 ! rtph264pay config-interval=-1", stage.port + 2);
  await until(() => page.evaluate(() => document.querySelector("video").videoWidth === 160));
  await until(() => page.isVisible("video"));

  await gateway.kill("SIGINT");
  await until(() => page.isHidden("video"));
  await serve();
  await until(() => page.isVisible("video"));
});

test("the gateway names a wrong clock rate, and only a wrong one", async (t) => {
  const stage = new Stage(t, browser);
  const gateway = await stage.gateway();
  await stage.send("filesrc location=testdata/signals/engine.wav ! wavparse ! audioresample ! audio/x-raw,rate=16000 ! hmpgenc ! rtphmpgpay").ended;
  stage.send(`${TONE} ! rtphmpgpay ! application/x-rtp,clock-rate=90000`);
  await until(() => gateway.output.includes("--clock-rate"));
  assert.deepEqual(gateway.output.match(/it is \d+|likely \d+/g), ["it is 8000", "likely 90000"]);
});

test("the gateway names a clock rate that is not the stream's sampling rate", async (t) => {
  const stage = new Stage(t, browser);
  const gateway = await stage.gateway("--clock-rate 8000");
  stage.send(`${TONE.replace("8000", "16000")} ! rtphmpgpay`);
  await until(() => /sampled at 16000 Hz.*--clock-rate/.test(gateway.output));
});

test("the gateway refuses wrong flags by name", () => {
  for (const [flags, message] of [
    ["--stun foo", /--stun takes a URL/],
    ["--clock-rate 0", /--clock-rate must be above 0/],
    ["--video-codec vp9", /"vp9" is neither vp8 nor h264/],
    ["--sdp s.sdp --audio-port 5006", /leave their flags out/],
    ["s.sdp", /"s.sdp" is no flag/],
  ]) {
    assert.throws(() => run(`timeout 60 hmpg-web --listen 127.0.0.1:0 ${flags}`), message);
  }
});

test("video of another codec than the gateway's is named", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.watch((await stage.gateway(`--video-port ${stage.port + 2} --video-codec h264`)).address);
  stage.send("videotestsrc is-live=true ! video/x-raw,width=160,height=96,framerate=100/1 ! vp8enc deadline=1 ! rtpvp8pay", stage.port + 2);
  await page.says("warning", "--video-codec");
});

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
  for (const [text, message] of [["", "empty"], ["OggS", "this is Ogg"], ['{"Pattern": [', "not valid JSON"], ['{"Pattern": [{"Event": {"Time": 0, "EventType": "<img src=x>"}}]}', "no haptic event"]]) {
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

test("off loopback a viewer needs the token, and plain HTTP is enough", async (t) => {
  const stage = new Stage(t, browser);
  const gateway = await stage.gateway("--listen 0.0.0.0:0");
  assert.match(await (await stage.open(gateway.address.replace(/=./, "=wrong"))).textContent("body"), /token is missing or wrong/);
  // The browser maps this name to loopback, and does not count it as secure.
  const page = await stage.watch(gateway.address.replace("127.0.0.1", "lan.test"));
  assert.equal(await page.evaluate(() => isSecureContext), false);
  stage.send(`${TONE} ! rtphmpgpay`);
  await until(() => running(page));
});

test("the player takes packets from webrtcbin", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.open((await stage.serve("examples/webrtc.py --browser 0")).address);
  await until(async () => (await page.textContent("output")) > 1);
  await page.click("button");
  await until(async () => onsets(await page.seen("motors")).length > 1);
});
