// Measures the page's timing. WEB_SECONDS says for how long it follows the video.

import { after, test } from "node:test";

import { Stage, distances, launchBrowser, onsets, quantile, sleep, watchFlashes } from "./rig.js";

const browser = await launchBrowser();
after(() => browser.close());

function report(name, values) {
  const at = (share) => quantile(values, share).toFixed(1);
  console.log(`${name}: ${values.length} taps, median ${at(0.5)} ms, 1% ${at(0.01)} ms, 99% ${at(0.99)} ms, from ${at(0)} to ${at(1)} ms`);
}

test("without video", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.watch((await stage.gateway()).address);
  stage.send("hmpgtestsrc is-live=true ! rtphmpgpay config-interval=1");
  await sleep(60_000);
  const marked = (await page.seen("packets")).filter(({ bytes }) => bytes[1] >> 7).map(({ at }) => at);
  report("From a packet's arrival to the gamepad's call", distances(marked.slice(0, -1), onsets(await page.seen("motors"))));
});

test("with video", async (t) => {
  const stage = new Stage(t, browser);
  const page = await stage.watch((await stage.demo()).address);
  await page.says("timing", "Video");
  await sleep(3000);
  await watchFlashes(page);
  await sleep(1000 * Number(process.env.WEB_SECONDS ?? 600));
  const offsets = distances((await page.seen("flashes")).slice(0, -1), onsets(await page.seen("motors")));
  report("From a frame's display to the gamepad's call", offsets);
  report("The same, in the last tenth", offsets.slice(-offsets.length / 10));
  console.log(`Over 20 ms: ${offsets.filter((off) => Math.abs(off) > 20).length}; the page shows a delay of ${await page.textContent("#delay")}`);
});
