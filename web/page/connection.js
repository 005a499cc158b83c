// Connects a player to hmpg-web, again and again: by WebRTC or, until that connects, by HTTP.

import { HAPTICS, Refusal, overHTTP, overWebRTC } from "./ways.js";

const FALLBACK_MS = 3000;
const FIRST_ANSWER_MS = 10_000;
// The gateway sends its state every second, so this much silence means that it is gone.
const SILENCE_MS = 3500;
const RETRY_MS = 1000;
// So many packets are some seconds of a small video, in which a key frame should have come.
const PACKETS_FOR_A_KEY_FRAME = 200;
/** @type {Record<string, string>} */
const CODEC_NAMES = { vp8: "VP8", h264: "H.264" };

/** @typedef {import("./ways.js").Way} Way */
/**
 * @typedef {object} GatewayState
 * @property {number} ssrc
 * @property {number} clockRate
 * @property {string} [initialization]
 * @property {[number, number]} [sync]
 * @property {string} [video] Its codec.
 * @property {boolean} [audio]
 */

export class Connection {
  /** @type {RTCPeerConnection | undefined} */
  peer;
  #player;
  #media;
  #report;
  #heardAt = 0;

  /**
   * @param {import("./player.js").Player} player
   * @param {import("./media.js").Media} media
   * @param {(link: import("./state.js").Link) => void} report
   */
  constructor(player, media, report) {
    this.#player = player;
    this.#media = media;
    this.#report = report;
    player.follow(media.video, () => this.peer?.getReceivers() ?? []);
    addEventListener("pagehide", () => this.peer?.close());
  }

  async run() {
    for (;;) {
      const attempt = new AbortController();
      const end = await this.#attempt(attempt.signal);
      attempt.abort();
      this.peer = undefined;
      this.#player.interrupt();
      this.#media.clear();
      this.#report({ phase: end instanceof Refusal ? "refused" : "down", cause: end.message });
      if (end instanceof Refusal) return;
      await new Promise((resume) => setTimeout(resume, RETRY_MS));
    }
  }

  /** Its times are milliseconds. networkDelay is that of a packet's way from the gateway. */
  async stats() {
    const found = { networkDelay: 0, videoIsUndecodable: false };
    const entries = await this.peer?.getStats().catch(() => undefined);
    entries?.forEach((s) => {
      if (s.type === "candidate-pair" && s.nominated) found.networkDelay = 500 * (s.currentRoundTripTime ?? 0);
      if (s.type === "inbound-rtp" && s.kind === "video") {
        found.videoIsUndecodable = s.packetsReceived > PACKETS_FOR_A_KEY_FRAME && !s.framesDecoded;
      }
    });
    return { ...found, gatewayQuietFor: performance.now() - this.#heardAt };
  }

  /**
   * @param {AbortSignal} signal
   * @returns {Promise<Error>} Why the connection has ended.
   */
  #attempt(signal) {
    return new Promise((end) => {
      // By this name the gateway knows both ways as one viewer.
      const query = new URLSearchParams(location.search);
      query.set("page", crypto.getRandomValues(new Uint32Array(4)).join("-"));
      const giveUp = () => end(new Error("The gateway does not answer."));
      let patience = setTimeout(giveUp, FIRST_ANSWER_MS);
      const fallback = new AbortController();
      signal.addEventListener("abort", () => fallback.abort());

      /** @type {(way: Way, signal: AbortSignal) => import("./ways.js").Route} */
      const route = (way, signal) => ({
        query: query.toString(),
        signal,
        take: (channel, message) => {
          if (way === "webrtc") fallback.abort();
          clearTimeout(patience);
          patience = setTimeout(giveUp, SILENCE_MS);
          this.#take(way, channel, message);
        },
      });

      const overdue = new Promise((resume) => setTimeout(resume, FALLBACK_MS));
      const failed = this.#call(route("webrtc", signal)).catch((error) => {
        if (fallback.signal.aborted) end(error);
      });
      Promise.race([overdue, failed])
        .then(() => overHTTP(route("http", fallback.signal)))
        .catch((error) => {
          if (!fallback.signal.aborted) end(error);
        });
    });
  }

  /** @param {import("./ways.js").Route} route */
  async #call(route) {
    this.peer = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
    this.peer.addEventListener("track", ({ track }) => this.#media.play(track), { signal: route.signal });
    await overWebRTC(this.peer, route);
  }

  /**
   * @param {Way} way
   * @param {number} channel
   * @param {Uint8Array} message
   */
  #take(way, channel, message) {
    this.#heardAt = performance.now();
    if (channel === HAPTICS) return this.#player.receive(message);
    /** @type {GatewayState} */
    const { ssrc, clockRate, initialization, sync, video, audio } = JSON.parse(new TextDecoder().decode(message));
    if (initialization) {
      this.#player.join(ssrc, clockRate, Uint8Array.from(atob(initialization), (c) => c.charCodeAt(0)));
    }
    if (sync) this.#player.relate(ssrc, ...sync);
    const offer = this.peer?.localDescription?.sdp.toLowerCase();
    const lacksCodec = video && !offer?.includes(` ${video}/90000`) ? CODEC_NAMES[video] : "";
    this.#report({ phase: "open", way, lacksCodec, hasMedia: Boolean(video || audio) });
  }
}
