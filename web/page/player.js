// Plays RFC 9993 packets from any data channel:
//
//   const player = await Player.create({ outputs: [new GamepadOutput()] });
//   player.attach(channel);
//   button.onclick = () => player.start();
//
// All decoding and timing is in the Go packages, as WebAssembly. Times are those of performance.now().

import { runGo } from "./wasm.js";

export { GamepadOutput, SoundOutput, VibratorOutput } from "./outputs.js";

/**
 * @typedef {object} Clip
 * @property {Float32Array} samples They are interleaved.
 * @property {number} rate
 * @property {number} channels
 * @property {string} [motors] The motor of each channel, such as "strong+weak". Without it, the frequency decides.
 */
/** @typedef {Clip & {time: number}} Block */
/**
 * @typedef {object} Output
 * @property {() => void} [start] It is called within the viewer's gesture.
 * @property {(strong: number, weak: number) => void} [level] The motors' levels hold until the next call, and at most 100 ms.
 * @property {(block: Block, strength: number) => void} [block] Samples come at or before their time.
 * @property {() => void} stop
 */

// Browsers run a repeated timer no more often.
const TIMER_MS = 4;
// The video is first delayed by the least, and then by as much more as the haptics need, up to the most.
const LEAST_VIDEO_DELAY_MS = 80;
const MOST_VIDEO_DELAY_MS = 1000;
// The core takes this for a look-ahead that follows the stream.
const AUTOMATIC = -1;

/** @type {Promise<void> | undefined} */
let loaded;

/** Dispatches "block", whose detail is a Block, and "warning", whose detail is a text. */
export class Player extends EventTarget {
  /** @type {Output[]} */
  outputs;
  #core;
  #started = false;
  #strength = 1;
  #closing = new AbortController();

  /**
   * @param {{outputs?: Output[], clockRate?: number, lookahead?: number}} [options]
   *   clockRate is the RTP clock's.
   */
  static async create({ outputs = [], clockRate = 8000, lookahead } = {}) {
    await (loaded ??= runGo("player.wasm"));
    return new Player(outputs, clockRate, lookahead);
  }

  /**
   * Use Player.create.
   * @param {Output[]} outputs
   * @param {number} clockRate
   * @param {number} [lookahead]
   */
  constructor(outputs, clockRate, lookahead) {
    super();
    this.outputs = outputs;
    this.#core = hmpgNewPlayer({
      clockRate,
      lookahead: lookahead ?? AUTOMATIC,
      warn: (detail) => this.dispatchEvent(new CustomEvent("warning", { detail })),
      level: (strong, weak) => this.#drive((output) => output.level?.(strong, weak)),
      block: (samples, rate, channels, time) => {
        const detail = { samples, rate, channels, time };
        this.#drive((output) => output.block?.(detail, this.#strength));
        this.dispatchEvent(new CustomEvent("block", { detail }));
      },
    });
    this.#every(TIMER_MS, () => this.#core.advance(performance.now()));
    document.addEventListener("visibilitychange", () => this.silence(), { signal: this.#closing.signal });
  }

  /** Lets the outputs move. Call it from a click or a key press, which browsers require. */
  start() {
    this.#started = true;
    this.#drive((output) => output.start?.());
  }

  /** Stops the outputs until the next start. */
  stop() {
    this.#started = false;
    this.#stopOutputs();
  }

  /** Ends whatever plays. The stream goes on with its next packet. */
  silence() {
    this.play({ samples: new Float32Array(), rate: 1, channels: 1 });
    this.#core.flush();
  }

  /** Ends the stream's effects, as when its connection has closed. A clip plays on. */
  interrupt() {
    this.#core.flush();
    if (this.clipPosition() === undefined) this.#stopOutputs();
  }

  /** Stops for good, and lets go of the timers. */
  close() {
    this.stop();
    this.#closing.abort();
  }

  /** A factor from 0 to 1 for all outputs. */
  get strength() {
    return this.#strength;
  }

  set strength(factor) {
    this.#strength = factor > 0 ? Math.min(factor, 1) : 0;
    this.#core.setGain(this.#strength);
  }

  /**
   * @param {number | undefined} milliseconds
   *   The stream plays later by this much, which those of other encoders need. Without it, that is as in hmpgdec.
   */
  set lookahead(milliseconds) {
    this.#core.setLookahead(milliseconds ?? AUTOMATIC);
  }

  /** @param {boolean} muted It keeps the stream from the outputs, and lets clips play. */
  set streamMuted(muted) {
    this.#core.setMuted(muted);
  }

  /** @param {RTCDataChannel} channel Each of its messages is one RTP packet. */
  attach(channel) {
    const { signal } = this.#closing;
    channel.binaryType = "arraybuffer";
    /** @param {MessageEvent} message */
    const take = ({ data }) => data instanceof ArrayBuffer && this.receive(new Uint8Array(data));
    channel.addEventListener("message", take, { signal });
    channel.addEventListener("close", () => this.interrupt(), { signal });
  }

  /** @param {Uint8Array} packet An RTP packet that has just arrived. */
  receive(packet) {
    this.#core.receive(packet, performance.now());
  }

  /**
   * Gives a sender's initialization unit, for a viewer who has missed it.
   * @param {number} ssrc
   * @param {number} clockRate
   * @param {Uint8Array} unit
   */
  join(ssrc, clockRate, unit) {
    this.#core.join(ssrc, clockRate, unit);
  }

  /**
   * Says that an RTP timestamp of the haptics and one of the video are the same instant.
   * @param {number} ssrc That of the haptics.
   * @param {number} haptics
   * @param {number} video
   */
  relate(ssrc, haptics, video) {
    this.#core.relate(ssrc, haptics, video);
  }

  /**
   * Plays in step with a video, once relate has been called.
   * @param {HTMLVideoElement} video
   * @param {() => RTCRtpReceiver[]} receivers Those of the video and its audio, which are delayed until the haptics are in time.
   */
  follow(video, receivers) {
    /** @type {VideoFrameRequestCallback} */
    const shown = (_, frame) => {
      if (this.#closing.signal.aborted) return;
      if (frame.rtpTimestamp !== undefined) this.#core.shown(frame.rtpTimestamp, frame.expectedDisplayTime);
      video.requestVideoFrameCallback(shown);
    };
    video.requestVideoFrameCallback?.(shown);
    let delay = LEAST_VIDEO_DELAY_MS;
    this.#every(1000, () => {
      // A browser takes seconds to reach a new delay, and one stall must not cost much for good.
      delay = Math.min(delay + Math.min(this.#core.takeLateness(), LEAST_VIDEO_DELAY_MS) / 2, MOST_VIDEO_DELAY_MS);
      for (const receiver of receivers()) receiver.jitterBufferTarget = delay;
    });
  }

  /** @param {Clip} clip It plays in place of the stream. */
  play({ samples, rate, channels, motors }) {
    this.#stopOutputs();
    this.#core.playClip(samples, rate, channels, motors);
  }

  /** Returns the milliseconds of the clip that have played, or nothing when none plays. */
  clipPosition() {
    return this.#core.clipPosition(performance.now());
  }

  /** Returns the names of the stream's channels. */
  channelNames() {
    return this.#core.channelNames();
  }

  /** Returns the counts of packets, the milliseconds from arrival to playing, and whether the video sets the time. */
  stats() {
    return this.#core.stats(performance.now());
  }

  /** @param {(output: Output) => void} act */
  #drive(act) {
    if (!this.#started || document.hidden) return;
    for (const output of this.outputs) {
      try {
        act(output);
      } catch (error) {
        reportError(error); // Thrown into Go, it would end the player.
      }
    }
  }

  #stopOutputs() {
    for (const output of this.outputs) output.stop();
  }

  /**
   * @param {number} milliseconds
   * @param {() => void} act
   */
  #every(milliseconds, act) {
    const timer = setInterval(act, milliseconds);
    this.#closing.signal.addEventListener("abort", () => clearInterval(timer));
  }
}
