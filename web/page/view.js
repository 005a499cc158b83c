// Derives from the state all that the page shows, and all that the player is to do. It knows no browser.

/** @typedef {import("./state.js").State} State */
/** @typedef {import("./state.js").OutputName} OutputName */
/** @typedef {{text: string, tone?: "good" | "warning" | "error"}} Line */

/** @type {OutputName[]} */
export const OUTPUTS = ["gamepad", "vibrator", "sound"];

// The gateway sends something every second.
const DOUBT_MS = 1600;
const NOTHING = { text: "" };
const UNKNOWN = { text: "–" };

/** @param {State} state */
export function orders(state) {
  const { settings, file } = state;
  const dualSense = settings.sound && settings.dualsense;
  return {
    running: state.started,
    // A DualSense that is told to rumble mutes the actuators that the sound drives.
    outputs: OUTPUTS.filter((name) => settings[name] && !(name === "gamepad" && dualSense)),
    dualSense,
    strength: settings.strength,
    lookahead: settings.lookahead,
    playsStream: !file,
    design: file?.phase === "shown" ? file.design : undefined,
    plays: state.plays,
  };
}

/**
 * Returns the text of each element, by its id.
 * @param {State} state
 * @returns {Record<string, Line>}
 */
export function lines(state) {
  return {
    status: status(state),
    start: { text: state.started ? "Stop" : "Start" },
    notice: notice(state),
    warning: state.warning && orders(state).playsStream ? { text: state.warning.text, tone: "warning" } : NOTHING,
    "strength-value": { text: `${Math.round(100 * state.settings.strength)}%` },
    "file-state": fileState(state),
    ...figures(state),
    ...Object.fromEntries(OUTPUTS.map((name) => [`${name}-state`, outputState(state, name)])),
  };
}

/**
 * Returns what has come in the last seconds, if the stream flows.
 * @param {State} state
 */
function flow({ link, reports }) {
  const [first, last] = [reports[0], reports.at(-1)];
  if (link.phase !== "open" || !last || last.gatewayQuietFor > DOUBT_MS || last.packets === first.packets) return;
  return { ...last, packets: last.packets - first.packets, lost: Math.max(last.lost - first.lost, 0) };
}

/**
 * @param {State} state
 * @returns {Line}
 */
function status(state) {
  const { player, link } = state;
  if (player.phase === "failed") return { text: `The player cannot start: ${player.cause}.`, tone: "error" };
  if (player.phase === "loading") return { text: "Loading…" };
  if (link.phase === "connecting") return { text: "Connecting…" };
  if (link.phase !== "open") {
    return { text: link.phase === "down" ? `${link.cause} Trying again…` : link.cause, tone: "error" };
  }
  if ((state.reports.at(-1)?.gatewayQuietFor ?? 0) > DOUBT_MS) {
    return { text: "The gateway does not answer.", tone: "error" };
  }
  const recent = flow(state);
  if (recent?.initialized) return { text: "Connected", tone: "good" };
  if (recent) return { text: "Connected, and waiting for the sender to repeat the stream's start", tone: "warning" };
  if (state.heardSender) return { text: "Connected, but the sender is silent or has stopped", tone: "warning" };
  return { text: "Connected, and waiting for a sender of haptics" };
}

/**
 * Says what the viewer goes without, for as long as that is so.
 * @param {State} state
 * @returns {Line}
 */
function notice({ link, reports }) {
  if (link.phase !== "open") return NOTHING;
  if (link.way === "http") {
    const text = "WebRTC cannot connect, so the haptics come over the page's own connection.";
    return { text: link.hasMedia ? `${text} Picture and sound cannot come that way.` : text, tone: "warning" };
  }
  if (link.lacksCodec) {
    return { text: `This browser cannot show ${link.lacksCodec} video, so there is no picture.`, tone: "warning" };
  }
  if (reports.at(-1)?.videoIsUndecodable) {
    const text = "Video arrives, but cannot be shown. It has no key frames, or is not what --video-codec says.";
    return { text, tone: "warning" };
  }
  return NOTHING;
}

/** @param {State} state */
function figures(state) {
  const recent = flow(state);
  if (!recent || !orders(state).playsStream) return { delay: UNKNOWN, loss: UNKNOWN, timing: UNKNOWN };
  return {
    delay: { text: `${Math.round(recent.delay)} ms` },
    loss: { text: `${((100 * recent.lost) / (recent.packets + recent.lost)).toFixed(1)}%` },
    timing: { text: recent.inStep ? "Video" : "Arrival" },
  };
}

/**
 * @param {State} state
 * @param {OutputName} name
 * @returns {Line}
 */
function outputState(state, name) {
  const found = state.reports.at(-1)?.outputs[name];
  if (!found) return NOTHING;
  if (found.missing) return { text: found.missing };
  if (!state.settings[name]) return { text: "Off" };
  if (!orders(state).outputs.includes(name)) return { text: "Off, since rumble would mute the DualSense's actuators." };
  if (state.settings.strength === 0) return { text: "The strength is at 0%.", tone: "warning" };
  if (state.started && found.trouble) return { text: found.trouble, tone: "warning" };
  return { text: "Ready", tone: "good" };
}

/**
 * @param {State} state
 * @returns {Line}
 */
function fileState({ file, started }) {
  if (!file) return NOTHING;
  if (file.phase === "reading") return { text: `Reading ${file.name}…` };
  if (file.phase === "refused") return { text: `${file.name} cannot be played. ${file.cause}`, tone: "error" };
  const { samples, channels, rate, warnings } = file.design;
  const sentences = [`${file.name}: ${(samples.length / channels / rate).toFixed(2)} s.`, ...new Set(warnings)];
  if (!started) sentences.push("Press Start to feel it.");
  return { text: sentences.join(" "), tone: warnings.length > 0 ? "warning" : undefined };
}
