// The devices that a page can move. Each says by missing() why this browser lacks it, or returns "".

// A motor that is told nothing more stops by itself after this time, as with rumblesink.
const EFFECT_MS = 100;

/** The two motors of every connected gamepad. */
export class GamepadOutput {
  #running = false;

  missing() {
    if (!navigator.getGamepads) return isSecureContext ? "This browser has no gamepads." : "This browser has gamepads only over HTTPS or on localhost.";
    if (this.#actuators().length > 0) return "";
    return navigator.getGamepads().some(Boolean) ? "This browser cannot make that gamepad rumble." : "Connect one, and press one of its buttons.";
  }

  #actuators() {
    return [...(navigator.getGamepads?.() ?? [])].flatMap((pad) => pad?.vibrationActuator ?? []);
  }

  /**
   * @param {number} strongMagnitude
   * @param {number} weakMagnitude
   */
  level(strongMagnitude, weakMagnitude) {
    if (strongMagnitude === 0 && weakMagnitude === 0) return this.stop();
    this.#running = true;
    for (const actuator of this.#actuators()) {
      actuator.playEffect("dual-rumble", { duration: EFFECT_MS, strongMagnitude, weakMagnitude }).catch(unplugged);
    }
  }

  stop() {
    if (this.#running) for (const actuator of this.#actuators()) actuator.reset().catch(unplugged);
    this.#running = false;
  }
}

// A pad that has gone needs no more than to be missing.
function unplugged() {}

// Levels come at this interval.
const UPDATE_MS = 20;
// A phone's motor does not start in less.
const SHORTEST_PULSE_MS = 4;

/** A phone's vibrator. It is only on or off, so a weaker level is a shorter pulse. */
export class VibratorOutput {
  #running = false;

  missing() {
    if (!navigator.vibrate) return "This browser cannot use one. Chrome on Android can.";
    return navigator.maxTouchPoints > 0 ? "" : "This device does not seem to be a phone.";
  }

  /**
   * @param {number} strong
   * @param {number} weak
   */
  level(strong, weak) {
    const pulse = Math.round(Math.min(strong + weak, 1) * (UPDATE_MS + SHORTEST_PULSE_MS));
    if (pulse < SHORTEST_PULSE_MS) return this.stop();
    this.#running = true;
    navigator.vibrate?.(pulse);
  }

  stop() {
    if (this.#running) navigator.vibrate?.(0);
    this.#running = false;
  }
}

// Samples are handed over this many seconds ahead at least, which covers a late timer.
const SOUND_MARGIN = 0.015;
// The sound card's clock may stray from the page's by this many seconds before a run of samples is placed anew.
const SOUND_DRIFT = 0.04;

/** The sound output, for a shaker or a DualSense. */
export class SoundOutput {
  /** Set this before start. With four channels, as a DualSense has, the haptics go to the last two. */
  dualSense = false;
  /** @type {AudioContext | undefined} */
  context;
  /** @type {GainNode | undefined} */
  #gate;
  // These describe the run of samples that plays: where it ends on the page's clock and in the context's frames, and its last samples.
  #endTime = NaN;
  #endFrame = 0;
  /** @type {number[]} */
  #last = [];

  missing() {
    return globalThis.AudioContext ? "" : "This browser has no Web Audio.";
  }

  start() {
    this.context ??= new AudioContext({ latencyHint: "interactive" });
    if (this.dualSense) this.context.destination.channelCount = Math.min(4, this.context.destination.maxChannelCount);
    void this.context.resume();
  }

  /**
   * @param {import("./player.js").Block} block
   * @param {number} strength
   */
  block(block, strength) {
    const { context } = this;
    if (context?.state !== "running") return;
    const frames = block.samples.length / block.channels;
    const earliest = context.currentTime + context.baseLatency;
    const wanted = Math.max(context.currentTime + (block.time - performance.now()) / 1000 - (context.outputLatency || 0), earliest + SOUND_MARGIN);
    const reached = this.#endFrame / context.sampleRate;
    if (!(Math.abs(block.time - this.#endTime) < 1) || reached < context.currentTime || reached > wanted + SOUND_DRIFT) {
      this.#endFrame = Math.round(wanted * context.sampleRate);
      this.#last = [];
    }
    const first = Math.ceil(this.#endFrame);
    const buffer = this.#resample(context, block, first - this.#endFrame);
    this.#endFrame += (frames * context.sampleRate) / block.rate;
    this.#endTime = block.time + (1000 * frames) / block.rate;

    if (!this.#gate) (this.#gate = new GainNode(context)).connect(context.destination);
    this.#gate.gain.value = strength;
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(this.#gate);
    source.start(first / context.sampleRate);
  }

  /**
   * Joins the samples by straight lines. The browser would resample each block by itself, and click between them.
   * @param {AudioContext} context
   * @param {import("./player.js").Block} block
   * @param {number} offset By this much of a frame, the first lies after the block's start.
   */
  #resample({ sampleRate, destination }, { samples, rate, channels }, offset) {
    const frames = samples.length / channels;
    const length = Math.max(Math.ceil((frames * sampleRate) / rate - offset), 1);
    const buffer = new AudioBuffer({ length, sampleRate, numberOfChannels: destination.channelCount });
    for (let pair = buffer.numberOfChannels - 2, side = 0; side < 2; side++) {
      const out = buffer.getChannelData(Math.max(pair + side, 0));
      const channel = Math.min(side, channels - 1);
      /** @param {number} frame */
      const at = (frame) => (frame < 0 ? (this.#last[side] ?? 0) : samples[Math.min(frame, frames - 1) * channels + channel]);
      for (let n = 0; n < length; n++) {
        const position = ((n + offset) * rate) / sampleRate - 1;
        const whole = Math.floor(position);
        out[n] = at(whole) + (position - whole) * (at(whole + 1) - at(whole));
      }
      this.#last[side] = at(frames - 1);
    }
    return buffer;
  }

  stop() {
    this.#gate?.disconnect();
    this.#gate = undefined;
    this.#endTime = NaN;
  }
}
