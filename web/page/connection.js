// Connects a player to hmpg-web, again and again.

// The gateway sends its state every second, so this much silence means that it is gone. The sender is given as long.
const SILENCE_MS = 3500;
const RETRY_MS = 1000;
// So many packets are some seconds of a small video, in which a key frame should have come.
const PACKETS_FOR_A_KEY_FRAME = 200;

/** @typedef {{ssrc: number, clockRate: number, initialization?: string, sync?: [number, number]}} State */

export class Connection {
  /** @type {RTCPeerConnection | undefined} */
  peer;
  #player;
  #video;
  #report;
  /** Until a packet comes, this is when the connection opened. */
  #lastPacketTime = 0;

  /**
   * @param {import("./player.js").Player} player
   * @param {HTMLVideoElement} video
   * @param {(text: string, connected: boolean) => void} report
   */
  constructor(player, video, report) {
    this.#player = player;
    this.#video = video;
    this.#report = report;
    player.follow(video, () => this.peer?.getReceivers() ?? []);
    addEventListener("pagehide", () => this.peer?.close());
  }

  async run() {
    for (;;) {
      const peer = (this.peer = new RTCPeerConnection({ bundlePolicy: "max-bundle" }));
      const cause = await this.#watch(peer);
      peer.close();
      this.#video.srcObject = null;
      this.#report(`${cause} Trying again…`, false);
      await new Promise((resume) => setTimeout(resume, RETRY_MS));
    }
  }

  /** Returns the milliseconds of a packet's way from the gateway, and whether video has arrived for a while without giving a frame. */
  async stats() {
    const found = { networkDelay: 0, videoIsUndecodable: false };
    (await this.peer?.getStats())?.forEach((s) => {
      if (s.type === "candidate-pair" && s.nominated) found.networkDelay = 500 * (s.currentRoundTripTime ?? 0);
      if (s.type === "inbound-rtp" && s.kind === "video") found.videoIsUndecodable = s.packetsReceived > PACKETS_FOR_A_KEY_FRAME && !s.framesDecoded;
    });
    return found;
  }

  /**
   * @param {RTCPeerConnection} peer
   * @returns {Promise<string>} Why the connection has ended.
   */
  #watch(peer) {
    return new Promise((end) => {
      let timer = 0;
      let connected = false;
      /** @param {string} cause */
      const fail = (cause) => {
        clearTimeout(timer);
        if (connected) this.#player.silence();
        connected = false;
        end(cause);
      };
      const expectMore = () => {
        clearTimeout(timer);
        timer = window.setTimeout(() => fail("The gateway does not answer."), SILENCE_MS);
      };
      const haptics = peer.createDataChannel("haptics", { negotiated: true, id: 0, ordered: false, maxRetransmits: 0 });
      haptics.addEventListener("message", () => (this.#lastPacketTime = performance.now()));
      this.#player.attach(haptics);
      const control = peer.createDataChannel("control", { negotiated: true, id: 1 });
      control.binaryType = "arraybuffer";
      control.onclose = () => fail("The gateway has closed the connection.");
      control.onmessage = ({ data }) => {
        if (!connected) this.#lastPacketTime = performance.now();
        connected = true;
        expectMore();
        this.#take(JSON.parse(new TextDecoder().decode(data)));
      };
      peer.ontrack = ({ streams }) => (this.#video.srcObject = streams[0]);
      negotiate(peer).then(expectMore, (error) => fail(error instanceof TypeError ? "The gateway cannot be reached." : error.message));
    });
  }

  /** @param {State} state */
  #take({ ssrc, clockRate, initialization, sync }) {
    if (initialization) this.#player.join(ssrc, clockRate, Uint8Array.from(atob(initialization), (c) => c.charCodeAt(0)));
    if (sync) this.#player.relate(ssrc, ...sync);
    if (!initialization) this.#report("Connected, and waiting for a sender's initialization unit", true);
    else if (performance.now() - this.#lastPacketTime > SILENCE_MS) this.#report("Connected, but the sender is silent or has stopped", true);
    else this.#report("Connected", true);
  }
}

/** @param {RTCPeerConnection} peer */
async function negotiate(peer) {
  for (const kind of ["audio", "video"]) peer.addTransceiver(kind, { direction: "recvonly" });
  const offer = await peer.createOffer();
  await peer.setLocalDescription(offer);
  const response = await fetch(`offer${location.search}`, { method: "POST", body: offer.sdp, signal: AbortSignal.timeout(10_000) });
  const sdp = await response.text();
  if (!response.ok) throw new Error(sdp.trim());
  await peer.setRemoteDescription({ type: "answer", sdp });
}
