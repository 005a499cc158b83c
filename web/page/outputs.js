// The devices that a page can move. Each says by missing() why this browser lacks it, and by trouble()
// why it does not move although it is there. Both return "" when all is well.

// A motor that is told nothing more stops by itself after this time, as with rumblesink.
const EFFECT_MS = 100;
// Hardly a motor turns below this level.
const WEAKEST_RUMBLE = 0.05;
// A signal counts as too weak when nothing else has come for this long, since every effect ends weakly.
const WEAK_MS = 3000;

/** What has become of a motor's latest levels. */
class Outcome {
  refused = false;
  #weakAt = -Infinity;
  #strongAt = -Infinity;

  /** @param {boolean} strongEnough */
  note(strongEnough) {
    if (strongEnough) this.#strongAt = performance.now();
    else this.#weakAt = performance.now();
  }

  /** @param {string} refusal */
  trouble(refusal) {
    if (this.refused) return refusal;
    const now = performance.now();
    return now - this.#weakAt < WEAK_MS / 2 && now - this.#strongAt > WEAK_MS ? "The signal is too weak for it." : "";
  }
}

/** The two motors of every connected gamepad. */
export class GamepadOutput {
  #running = false;
  #outcome = new Outcome();

  missing() {
    if (!navigator.getGamepads) {
      return isSecureContext ? "This browser has no gamepads." : "This browser has gamepads only over HTTPS.";
    }
    if (this.#actuators().length > 0) return "";
    if (navigator.getGamepads().some(Boolean)) return "This browser cannot make that gamepad rumble.";
    return "Connect one, and press one of its buttons.";
  }

  trouble() {
    return this.#outcome.trouble("The browser refuses to make this gamepad rumble.");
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
    this.#outcome.note(Math.max(strongMagnitude, weakMagnitude) >= WEAKEST_RUMBLE);
    for (const actuator of this.#actuators()) {
      actuator.playEffect("dual-rumble", { duration: EFFECT_MS, strongMagnitude, weakMagnitude }).then(
        () => (this.#outcome.refused = false),
        () => (this.#outcome.refused = true),
      );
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
  #outcome = new Outcome();

  missing() {
    if (!navigator.vibrate) return "This browser cannot use one. Chrome on Android can.";
    return navigator.maxTouchPoints > 0 ? "" : "This device does not seem to be a phone.";
  }

  trouble() {
    return this.#outcome.trouble("The browser refuses to vibrate.");
  }

  /**
   * @param {number} strong
   * @param {number} weak
   */
  level(strong, weak) {
    const pulse = Math.round(Math.min(strong + weak, 1) * (UPDATE_MS + SHORTEST_PULSE_MS));
    if (strong + weak > 0) this.#outcome.note(pulse >= SHORTEST_PULSE_MS);
    if (pulse < SHORTEST_PULSE_MS) return this.stop();
    this.#running = true;
    this.#outcome.refused = !navigator.vibrate?.(pulse);
  }

  stop() {
    if (this.#running) navigator.vibrate?.(0);
    this.#running = false;
  }
}

// Samples are handed over this many seconds ahead at least, which covers a late timer.
const SOUND_MARGIN = 0.015;
// The sound may fall behind by this many seconds, after a busy moment or by its own clock, before it skips.
const SOUND_DRIFT = 0.04;
// Later than this, an effect would no longer belong to its cause.
const STALE_MS = 120;

/** The sound output, for a shaker or a DualSense. */
export class SoundOutput {
  /** Set this before start. With four channels, as a DualSense has, the haptics go to the last two. */
  dualSense = false;
  /** @type {AudioContext | undefined} */
  context;
  /** @type {GainNode | undefined} */
  #gate;
  // These describe the run of samples that plays: where it ends on the page's clock and in the context's frames,
  // its last samples, and its latest peak.
  #endTime = NaN;
  #endFrame = 0;
  /** @type {number[]} */
  #last = [];
  #peak = 0;

  missing() {
    return globalThis.AudioContext ? "" : "This browser has no Web Audio.";
  }

  trouble() {
    if (!this.context) return "";
    if (this.context.destination.maxChannelCount === 0) return "This device has no sound output.";
    if (this.context.state !== "running") return "The browser has not started its sound.";
    const isStereo = this.context.destination.channelCount < 4;
    return this.dualSense && isStereo ? "The system's sound output is no DualSense, which has four channels." : "";
  }

  start() {
    this.context ??= new AudioContext({ latencyHint: "interactive" });
    const { destination } = this.context;
    const channels = Math.min(this.dualSense ? 4 : 2, destination.maxChannelCount);
    if (channels > 0) destination.channelCount = channels;
    void this.context.resume();
  }

  /**
   * @param {import("./player.js").Block} given
   * @param {number} strength
   */
  block(given, strength) {
    const { context } = this;
    const block = withoutStaleStart(given);
    const frames = block.samples.length / block.channels;
    if (context?.state !== "running" || frames === 0) return;
    const earliest = context.currentTime + context.baseLatency + SOUND_MARGIN;
    const due = context.currentTime + (block.time - performance.now()) / 1000 - (context.outputLatency || 0);
    const wanted = Math.max(due, earliest);
    const reached = this.#endFrame / context.sampleRate;

    // What has been handed over stays, and two blocks at once would add up. So a run that is behind skips, but no peak.
    const peak = block.samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
    if (reached > wanted + SOUND_DRIFT && peak <= this.#peak) return;
    this.#peak = peak;
    const goesOn = Math.abs(block.time - this.#endTime) < 1 && reached >= context.currentTime;
    if (!goesOn) {
      this.#endFrame = Math.max(Math.round(wanted * context.sampleRate), Math.ceil(this.#endFrame));
      this.#last = [];
    }
    const first = Math.ceil(this.#endFrame);
    const buffer = this.#resample(context, block, first - this.#endFrame);
    this.#endFrame += (frames * context.sampleRate) / block.rate;
    this.#endTime = block.time + (1000 * frames) / block.rate;

    this.#gate ??= new GainNode(context);
    this.#gate.connect(context.destination);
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
    this.#endFrame = 0;
  }
}

/**
 * @param {import("./player.js").Block} block
 * @returns {import("./player.js").Block}
 */
function withoutStaleStart(block) {
  const stale = Math.max(Math.floor(((performance.now() - STALE_MS - block.time) * block.rate) / 1000), 0);
  const time = block.time + (1000 * stale) / block.rate;
  return { ...block, time, samples: block.samples.subarray(stale * block.channels) };
}
