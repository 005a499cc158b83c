// The gateway and the page, with what ordinary senders send.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { after, test } from "node:test";

import { Stage, TONE, launchBrowser, run, running, until } from "./rig.js";

const browser = await launchBrowser();
after(() => browser.close());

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
    ["--audio-port 5005", /two or more apart/],
    ["s.sdp", /"s.sdp" is no flag/],
  ]) {
    assert.throws(() => run(`timeout 60 hmpg-web --listen 127.0.0.1:0 ${flags}`), message);
  }
});

test("video of another codec than the gateway's is named", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.watch((await stage.gateway(`--video-port ${stage.port + 2} --video-codec h264`)).address);
  stage.send("videotestsrc is-live=true ! video/x-raw,width=160,height=96,framerate=100/1 ! vp8enc deadline=1 ! rtpvp8pay", stage.port + 2);
  await page.says("notice", "--video-codec");
});

const frames = (page) => page.evaluate(() => document.querySelector("video").getVideoPlaybackQuality().totalVideoFrames);
const moves = async (page) => {
  const before = await frames(page);
  await until(async () => (await frames(page)) > before + 15);
};
const PICTURE = "video/x-raw,width=160,height=96,framerate=30/1";

test("H.264 from an MP4 shows for a viewer who has missed its parameter sets", async (t) => {
  const stage = new Stage(t, browser);
  const file = `${stage.folder}/in.mp4`;
  run(`gst-launch-1.0 -q videotestsrc num-buffers=3000 ! ${PICTURE} ! openh264enc gop-size=10 ! h264parse ! mp4mux ! filesink location=${file}`);
  const gateway = await stage.gateway(`--video-port ${stage.port + 2} --video-codec h264`);
  const first = await stage.watch(gateway.address);
  stage.send(`filesrc location=${file} ! qtdemux ! rtph264pay`, stage.port + 2);
  await moves(first);
  await moves(await stage.watch(gateway.address));
});

test("the picture goes on when its sender starts again with the same SSRC", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.watch((await stage.gateway(`--video-port ${stage.port + 2}`)).address);
  const video = `videotestsrc is-live=true ! ${PICTURE} ! vp8enc deadline=1 keyframe-max-dist=15 ! rtpvp8pay ssrc=7`;
  for (const offset of [20_000, 10_000]) {
    const sender = stage.send(`${video} seqnum-offset=${offset} timestamp-offset=${offset}0000`, stage.port + 2);
    await moves(page);
    await sender.kill();
  }
});

test("Start with the picture out of view does not freeze it, and a phone keeps the trace and Stop in view", async (t) => {
  const stage = new Stage(t, browser);
  const gateway = await stage.gateway(`--video-port ${stage.port + 2}`);
  const page = await stage.watch(gateway.address, { start: false, viewport: { width: 390, height: 560 } });
  const stop = await page.locator("#start").boundingBox();
  stage.send(`videotestsrc is-live=true ! ${PICTURE} ! vp8enc deadline=1 keyframe-max-dist=15 ! rtpvp8pay`, stage.port + 2);
  stage.send(`${TONE} ! rtphmpgpay`);
  await moves(page);
  await page.evaluate(() => scrollTo(0, 10_000));
  const video = await page.locator("video").boundingBox();
  assert.ok(video.y + video.height < 0);
  assert.equal((await page.locator("#trace").boundingBox()).y, 0);
  await page.waitForTimeout(500);
  await page.click("#start");
  await until(() => running(page));
  assert.deepEqual(await page.locator("#start").boundingBox(), stop);
  await page.evaluate(() => scrollTo(0, 0));
  await moves(page);
});
