// The page's one state, and the events that change it. It knows no browser: view.js derives all that is shown and done.

/**
 * @typedef {{phase: "connecting"}
 *   | {phase: "open", way: import("./ways.js").Way, lacksCodec: string, hasMedia: boolean}
 *   | {phase: "down" | "refused", cause: string}} Link
 */
/**
 * @typedef {{ticket: number, name: string} & (
 *   {phase: "reading"} | {phase: "refused", cause: string} | {phase: "shown", design: import("./files.js").Design}
 * )} ChosenFile The ticket tells it from a file that was chosen earlier.
 */
/**
 * @typedef {object} Report What the page measures, some times a second. Its times are milliseconds.
 * @property {number} at
 * @property {number} packets
 * @property {number} lost
 * @property {number} delay
 * @property {boolean} inStep
 * @property {boolean} initialized
 * @property {number} gatewayQuietFor
 * @property {boolean} videoIsUndecodable
 * @property {Record<OutputName, {missing: string, trouble: string}>} outputs
 */
/** @typedef {"gamepad" | "vibrator" | "sound"} OutputName */
/** @typedef {Record<OutputName | "dualsense", boolean> & {strength: number, lookahead?: number}} Settings */
/**
 * @typedef {object} State
 * @property {{phase: "loading" | "ready"} | {phase: "failed", cause: string}} player
 * @property {boolean} started
 * @property {Settings} settings
 * @property {Link} link
 * @property {Report[]} reports Those of the last seconds.
 * @property {boolean} heardSender A packet has come since the link has opened.
 * @property {ChosenFile} [file] Without one, the source is the stream.
 * @property {number} plays It counts the wishes to play the file from its start.
 * @property {{text: string, at: number}} [warning]
 */
/**
 * @typedef {{type: "loaded" | "start" | "stop" | "again" | "back"}
 *   | {type: "failed", cause: string}
 *   | {type: "settings", settings: Settings}
 *   | {type: "link", link: Link}
 *   | {type: "report", report: Report}
 *   | {type: "warning", text: string, at: number}
 *   | {type: "chosen", ticket: number, name: string}
 *   | {type: "read", ticket: number, design: import("./files.js").Design}
 *   | {type: "unreadable", ticket: number, cause: string}} Event
 */

// Loss, and whether the sender is there, are judged over this time.
const RECENT_MS = 4000;
const WARNING_MS = 8000;

/** @type {State} */
export const initial = {
  player: { phase: "loading" },
  started: false,
  settings: { gamepad: true, vibrator: true, sound: false, dualsense: false, strength: 1 },
  link: { phase: "connecting" },
  reports: [],
  heardSender: false,
  plays: 0,
};

/**
 * @param {State} state
 * @param {Event} event
 * @returns {State}
 */
export function next(state, event) {
  switch (event.type) {
    case "loaded":
      return { ...state, player: { phase: "ready" } };
    case "failed":
      return { ...state, player: { phase: "failed", cause: event.cause } };
    case "start":
      return state.player.phase === "ready" ? { ...state, started: true, plays: state.plays + 1 } : state;
    case "stop":
      return { ...state, started: false };
    case "settings":
      return { ...state, settings: event.settings };
    case "link":
      return withLink(state, event.link);
    case "report":
      return withReport(state, event.report);
    case "warning":
      return { ...state, warning: { text: event.text, at: event.at } };
    case "chosen":
      return { ...state, file: { phase: "reading", ticket: event.ticket, name: event.name } };
    case "read":
      if (state.file?.ticket !== event.ticket) return state;
      return { ...state, file: { ...state.file, phase: "shown", design: event.design } };
    case "unreadable":
      if (state.file?.ticket !== event.ticket) return state;
      return { ...state, file: { ...state.file, phase: "refused", cause: event.cause } };
    case "again":
      return { ...state, plays: state.plays + 1 };
    case "back":
      return { ...state, file: undefined };
  }
}

/**
 * @param {State} state
 * @param {Link} link
 * @returns {State}
 */
function withLink(state, link) {
  if (link.phase === state.link.phase) return { ...state, link };
  // The last report stays, for the next to be compared with.
  const reports = state.reports.slice(-1).map((report) => ({ ...report, gatewayQuietFor: 0 }));
  return { ...state, link, reports, heardSender: false, warning: undefined };
}

/**
 * @param {State} state
 * @param {Report} report
 * @returns {State}
 */
function withReport(state, report) {
  const packetsBefore = state.reports.at(-1)?.packets ?? 0;
  const warningHolds = state.warning && report.at - state.warning.at < WARNING_MS;
  return {
    ...state,
    reports: [...state.reports.filter(({ at }) => report.at - at <= RECENT_MS), report],
    heardSender: state.heardSender || report.packets > packetsBefore,
    warning: warningHolds ? state.warning : undefined,
  };
}
