// Draws a signal: the last seconds of a stream, or a whole design.

import { MAX_LANES, caption, fullScale, peaks, ticks } from "./scales.js";

const WINDOW_MS = 4000;
// These are in pixels.
const AXIS_HEIGHT = 20;
const LEAST_LANE_HEIGHT = 24;
const MARGIN = 6;
const TICK_DISTANCE = 70;

export class Trace {
  #canvas;
  /** @type {import("./player.js").Player | undefined} */
  #player;
  /** @type {import("./player.js").Block[]} */
  #blocks = [];
  /** @type {import("./files.js").Design | undefined} */
  #design;
  /** @type {{width: number, lanes: Float32Array[]} | undefined} */
  #designPeaks;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#canvas = canvas;
    const draw = () => {
      this.#draw(performance.now());
      requestAnimationFrame(draw);
    };
    draw();
  }

  /** @param {import("./player.js").Player} player */
  follow(player) {
    this.#player = player;
    player.addEventListener("block", (event) => {
      const block = /** @type {CustomEvent} */ (event).detail;
      this.#blocks.push(block);
      this.#blocks.splice(0, this.#blocks.findIndex(({ time }) => time > block.time - WINDOW_MS - 200));
    });
  }

  /** @param {import("./files.js").Design} [design] Without one, the stream is drawn. */
  show(design) {
    this.#design = design;
    this.#designPeaks = undefined;
    this.#blocks = [];
  }

  /**
   * @param {number} now
   * @param {number} width
   */
  #picture(now, width) {
    const design = this.#design;
    if (design) {
      const span = (1000 * design.samples.length) / design.channels / design.rate;
      if (this.#designPeaks?.width !== width) {
        this.#designPeaks = { width, lanes: peaks([{ ...design, time: 0 }], design.channels, 0, span, width) };
      }
      return { from: 0, span, lanes: this.#designPeaks.lanes, channels: design.channels, names: design.names };
    }
    const names = this.#player?.channelNames() ?? [];
    const channels = names.length || 1;
    // Columns start at whole steps, or the picture would shimmer as it moves.
    const start = now - (now % (WINDOW_MS / width)) - WINDOW_MS;
    const lanes = peaks(this.#blocks, channels, start, WINDOW_MS, width);
    return { from: -WINDOW_MS, span: WINDOW_MS, lanes, channels, names };
  }

  /** @param {number} now */
  #draw(now) {
    const canvas = this.#canvas;
    const { clientWidth: width, clientHeight: height } = canvas;
    const pen = canvas.getContext("2d");
    if (!pen || width === 0) return;
    const [columns, rows] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.font = "12px system-ui, sans-serif";
    const style = getComputedStyle(canvas);

    const { from, span, lanes, channels, names } = this.#picture(now, width);
    canvas.style.minHeight = `${lanes.length * LEAST_LANE_HEIGHT + AXIS_HEIGHT}px`;
    const scale = fullScale(lanes);
    const top = channels > MAX_LANES ? AXIS_HEIGHT : 0;
    const laneHeight = (height - top - AXIS_HEIGHT) / lanes.length;
    const marks = ticks(from, span, width / TICK_DISTANCE).map(({ share, text }) => ({ x: share * width, text }));

    pen.fillStyle = style.getPropertyValue("--line");
    for (const { x } of marks) pen.fillRect(Math.round(x), 0, 1, height);
    pen.fillRect(0, height - AXIS_HEIGHT, width, 1);

    pen.fillStyle = style.color;
    lanes.forEach((lane, i) => drawLane(pen, lane, top + (i + 0.5) * laneHeight, (0.45 * laneHeight) / scale));

    pen.fillStyle = style.getPropertyValue("--text");
    const position = this.#design && this.#player?.clipPosition();
    if (position !== undefined) pen.fillRect((position / span) * width, 0, 2, height - AXIS_HEIGHT);
    pen.strokeStyle = style.getPropertyValue("--card");
    pen.textAlign = "left";
    for (const { x, text } of marks) write(pen, text, x + MARGIN, height - AXIS_HEIGHT + 4);
    const drawn = names.slice(0, lanes.length);
    drawn.forEach((name, i) => write(pen, name, MARGIN, top + i * laneHeight + 4));
    pen.textAlign = "right";
    const words = caption(scale, channels);
    write(pen, words, width - MARGIN, 4);
    const label = ["The haptic signal", ...drawn, words].join(". ");
    if (canvas.ariaLabel !== label) canvas.ariaLabel = label;
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Float32Array} lane
 * @param {number} middle
 * @param {number} gain In pixels for a sample of 1.
 */
function drawLane(pen, lane, middle, gain) {
  pen.beginPath();
  for (let x = 0; 2 * x < lane.length; x++) {
    const [high, low] = [lane[2 * x] * gain, lane[2 * x + 1] * gain];
    pen.rect(x, middle - high - 0.5, 1, high - low + 1);
  }
  pen.fill();
}

/**
 * Writes with an outline, which keeps the text legible on the signal.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {number} x
 * @param {number} top
 */
function write(pen, text, x, top) {
  Object.assign(pen, { textBaseline: "top", lineWidth: 4, lineJoin: "round" });
  pen.strokeText(text, x, top);
  pen.fillText(text, x, top);
}
