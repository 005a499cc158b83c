// Runs the real gateway, real pipelines and the real page. Only the gamepad and the vibrator are stubs.

import assert from "node:assert/strict";
import { execSync, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { chromium, firefox } from "playwright-core";

export { sleep };
export const root = fileURLToPath(new URL("../..", import.meta.url));
const env = { ...process.env, GST_PLUGIN_PATH: `${root}build`, PATH: `${root}build:${process.env.PATH}`, PYTHONDONTWRITEBYTECODE: "1" };

export const run = (command) => execSync(command, { cwd: root, env, maxBuffer: 1 << 28 });

const find = (...names) => run(names.map((name) => `command -v ${name}`).join(" || ")).toString().trim();

export const inFirefox = process.env.WEB_BROWSER === "firefox";

export function launchBrowser() {
  if (inFirefox) {
    return firefox.launch({ channel: "moz-firefox", executablePath: process.env.FIREFOX ?? find("firefox-esr", "firefox") });
  }
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? find("chromium", "chromium-browser"),
    args: ["--host-resolver-rules=MAP lan.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"],
  });
}

/** Returns a source of a steady 60 Hz. */
export const tone = (volume) =>
  `audiotestsrc is-live=true freq=60 volume=${volume} samplesperbuffer=128 ! audio/x-raw,rate=8000,channels=1 ! hmpgenc`;
export const TONE = tone(0.8);
export const running = async (page) => (await page.seen("motors")).at(-1)?.strong > 0.5;
export const stats = (page) => page.evaluate(async () => (await import("./page.js")).player.stats());

/** Polls until ready gives a value. The patience only turns a hang into a failure. */
export async function until(ready) {
  for (const deadline = Date.now() + 60_000; ; await sleep(25)) {
    const value = await ready();
    if (value) return value;
    assert.ok(Date.now() < deadline, `never true: ${ready}`);
  }
}

/** Everything that one test starts. t.after ends it. */
export class Stage {
  constructor(t, browser) {
    // These ports lie below those that the kernel hands out.
    Object.assign(this, { t, browser, port: 20_000 + 10 * randomInt(1200), folder: mkdtempSync(`${tmpdir()}/hmpg-web-`) });
    t.after(() => rmSync(this.folder, { recursive: true }));
  }

  start(command) {
    const child = spawn("sh", ["-c", `exec ${command}`], { cwd: root, env, detached: true });
    const process_ = { output: "", ended: new Promise((ended) => child.on("exit", ended)) };
    process_.kill = (signal = "SIGKILL") => {
      if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, signal);
      return process_.ended;
    };
    for (const pipe of [child.stdout, child.stderr]) pipe.on("data", (text) => (process_.output += text));
    this.t.after(() => process_.kill());
    return process_;
  }

  async serve(command) {
    const server = this.start(command);
    server.address = await until(() => server.output.match(/Open (https?:\/\/127\S+)\n/)?.[1]);
    return server;
  }

  gateway(flags = "") {
    return this.serve(`hmpg-web --listen 127.0.0.1:${this.port + 8} --haptics-port ${this.port} ${flags}`);
  }

  /** Runs the script of make demo-web. */
  demo() {
    return this.serve(`env PORT=${this.port} scripts/demo-web --listen 127.0.0.1:${this.port + 8}`);
  }

  send(pipeline, port = this.port) {
    return this.start(`gst-launch-1.0 -q ${pipeline} ! udpsink host=127.0.0.1 port=${port}`);
  }

  /** Passes the packets that keep allows on to the gateway, and returns the port to send them to. */
  async relay(keep) {
    const socket = createSocket("udp4").on("message", (packet) => keep(packet) && socket.send(packet, this.port, "127.0.0.1"));
    await new Promise((bound) => socket.bind(0, "127.0.0.1", bound));
    this.t.after(() => socket.close());
    return socket.address().port;
  }

  /** prepare is given the page before it loads. */
  async open(address, { prepare, ...options } = {}) {
    const page = await this.browser.newPage(options);
    const faults = [];
    page.on("pageerror", (error) => faults.push(error));
    page.on("request", (request) => new URL(request.url()).origin === new URL(address).origin || faults.push(request.url()));
    this.t.after(async () => {
      await page.close();
      assert.deepEqual(faults, []);
    });
    await page.addInitScript(stubDevices);
    await prepare?.(page);
    await page.goto(address);
    page.seen = (name) => page.evaluate((name) => window.seen[name], name);
    page.says = (id, text) =>
      until(async () => (await page.textContent(`#${id}`)).includes(text)).catch(async () => {
        assert.fail(`${id} says "${await page.textContent(`#${id}`)}", and never "${text}"`);
      });
    return page;
  }

  async watch(address, { start = true, ...options } = {}) {
    const page = await this.open(address, options);
    await page.says("status", "Connected");
    if (start) await page.click("#start");
    return page;
  }
}

function stubDevices() {
  const seen = (window.seen = { motors: [], vibrator: [], packets: [], flashes: [] });
  const note = async ({ strongMagnitude = 0, weakMagnitude = 0, duration = 0 }) =>
    void seen.motors.push({ at: performance.now(), strong: strongMagnitude, weak: weakMagnitude, duration });
  navigator.getGamepads = () => [null, { vibrationActuator: { playEffect: (_, effect) => note(effect), reset: () => note({}) } }];
  navigator.vibrate = (milliseconds) => seen.vibrator.push(milliseconds) > 0;
  const { createDataChannel } = RTCPeerConnection.prototype;
  RTCPeerConnection.prototype.createDataChannel = function (label, options) {
    const channel = createDataChannel.call(this, label, options);
    if (label === "haptics") channel.addEventListener("message", ({ data }) => seen.packets.push({ at: performance.now(), bytes: [...new Uint8Array(data)] }));
    return channel;
  };
}

/** Notes when each frame of the ball's lit floor is shown. It goes by the pixels, and knows nothing of RTP. */
export const watchFlashes = (page) =>
  page.evaluate(() => {
    const video = document.querySelector("video");
    const pen = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
    const look = (_, frame) => {
      const picture = new VideoFrame(video);
      pen.drawImage(picture, 4, video.videoHeight - 3, 1, 1, 0, 0, 1, 1);
      // When the callback runs late, the picture is already that of a later frame than the one whose time it is given.
      const sameFrame = Math.abs(picture.timestamp / 1e6 - frame.mediaTime) < 0.001;
      if (sameFrame && pen.getImageData(0, 0, 1, 1).data[0] > 160) window.seen.flashes.push(frame.expectedDisplayTime);
      picture.close();
      video.requestVideoFrameCallback(look);
    };
    video.requestVideoFrameCallback(look);
  });

/** Returns the times at which the motors have started. */
export const onsets = (motors) => motors.filter((m, i) => m.duration && !motors[i - 1]?.duration).map(({ at }) => at);

/** Returns, for each time, how far the nearest of the others is after it. */
export const distances = (times, others) => times.map((time) => others.map((other) => other - time).reduce((a, b) => (Math.abs(a) < Math.abs(b) ? a : b)));

export const quantile = (values, share) => [...values].sort((a, b) => a - b)[Math.floor((values.length - 1) * share)];
