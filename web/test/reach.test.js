// The ways to the page: tokens, proxies, HTTPS, and networks without WebRTC.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { after, test } from "node:test";

import { Stage, TONE, launchBrowser, onsets, root, run, running, sleep, stats, until } from "./rig.js";

const browser = await launchBrowser();
after(() => browser.close());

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

function certify(folder) {
  const files = { certificate: `${folder}/cert.pem`, key: `${folder}/key.pem` };
  run(`openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -out ${files.certificate} -keyout ${files.key} 2>&1`);
  return files;
}

test("with a certificate the page is secure, and keeps the screen awake from Start to Stop", async (t) => {
  const stage = new Stage(t, browser);
  const { certificate, key } = certify(stage.folder);
  const gateway = await stage.gateway(`--tls-cert ${certificate} --tls-key ${key} --public-url https://127.0.0.1:${stage.port + 8}/`);
  const countLocks = () => {
    window.seen.locks = 0;
    navigator.wakeLock.request = async () => {
      window.seen.locks++;
      return { release: () => window.seen.locks-- };
    };
  };
  const page = await stage.watch(gateway.address, { ignoreHTTPSErrors: true, prepare: (page) => page.addInitScript(countLocks) });
  assert.equal(await page.evaluate(() => isSecureContext), true);
  stage.send(`${TONE} ! rtphmpgpay`);
  await until(() => running(page));
  assert.equal(await page.seen("locks"), 1);
  await page.click("#start");
  assert.equal(await page.seen("locks"), 0);
});

test("the manual's set-up behind nginx plays by both ways", async (t) => {
  const stage = new Stage(t, browser);
  const { certificate, key } = certify(stage.folder);
  const manual = readFileSync(`${root}docs/browser.md`, "utf8");
  const location = manual.match(/```nginx\n(.*?)```/s)[1].replace("8080", stage.port + 8);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const server = `listen 127.0.0.1:${stage.port + 6} ssl; ssl_certificate ${certificate}; ssl_certificate_key ${key}; ${location}`;
  const config = `daemon off; master_process off; pid pid; events {} http { access_log off; ${temporary.join(" ")} server { ${server} } }`;
  writeFileSync(`${stage.folder}/nginx.conf`, config);
  const nginx = stage.start(`env PATH="$PATH:/usr/sbin" nginx -p ${stage.folder} -c nginx.conf -e stderr -g "error_log stderr notice;"`);
  await until(() => nginx.output.includes("getrlimit"));
  const flags = manual.match(/^hmpg-web (.*--public-url.*)$/m)[1].replace("example.org", `127.0.0.1:${stage.port + 6}`);
  const gateway = await stage.gateway(flags.replace("8080", stage.port + 8));
  stage.send(`${TONE} ! rtphmpgpay config-interval=1`);

  const options = { ignoreHTTPSErrors: true };
  const direct = await stage.watch(gateway.address, options);
  await until(() => running(direct));
  assert.ok((await direct.seen("packets")).length > 0);

  const withoutWebRTC = (page) => page.addInitScript(() => delete window.RTCPeerConnection);
  const proxied = await stage.watch(gateway.address, { ...options, prepare: withoutWebRTC });
  await proxied.says("notice", "the page's own connection");
  // A proxy that held the packets back would give them in bursts.
  for (let look = 0; look < 3; look++) {
    const { packets } = await stats(proxied);
    await sleep(400);
    assert.ok((await stats(proxied)).packets > packets);
  }
  const stranger = await stage.open(gateway.address.replace(/\?.*/, ""), options);
  assert.match(await stranger.textContent(".error"), /token is missing or wrong/);

  await gateway.kill();
  await proxied.says("status", "The gateway cannot be reached. Trying again");
  await stage.gateway(flags.replace("8080", stage.port + 8));
  await proxied.says("status", "This address no longer works");
});
