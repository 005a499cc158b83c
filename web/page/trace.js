// Draws a signal: the last seconds of a stream, or a whole clip.

const WINDOW_MS = 4000;
const MAX_LANES = 8;

export class Trace {
  #canvas;
  /** @type {import("./player.js").Block[]} */
  #blocks = [];
  /** @type {import("./player.js").Block | undefined} */
  #clip;
  /** @type {{width: number, lanes: Float32Array[]} | undefined} */
  #clipPeaks;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#canvas = canvas;
    const draw = () => {
      this.#draw(performance.now());
      requestAnimationFrame(draw);
    };
    draw();
  }

  /** @param {import("./player.js").Block} block */
  add(block) {
    this.#blocks.push(block);
    this.#blocks.splice(0, this.#blocks.findIndex(({ time }) => time > block.time - WINDOW_MS - 200));
  }

  /** @param {import("./player.js").Clip} [clip] It starts to play now. Without one, the stream is drawn again. */
  show(clip) {
    this.#clip = clip && { ...clip, time: performance.now() };
    this.#clipPeaks = undefined;
  }

  /** @param {number} now */
  #draw(now) {
    const canvas = this.#canvas;
    const pen = canvas.getContext("2d");
    const width = canvas.clientWidth;
    const height = canvas.clientHeight;
    if (!pen || width === 0) return;
    if (canvas.width !== Math.round(width * devicePixelRatio) || canvas.height !== Math.round(height * devicePixelRatio)) {
      canvas.width = Math.round(width * devicePixelRatio);
      canvas.height = Math.round(height * devicePixelRatio);
    }
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.fillStyle = getComputedStyle(canvas).color;

    const clip = this.#clip;
    const span = clip ? (1000 * clip.samples.length) / clip.channels / clip.rate : WINDOW_MS;
    if (clip && this.#clipPeaks?.width !== width) this.#clipPeaks = { width, lanes: peaks([clip], clip.time, span, width) };
    // Columns start at whole steps, or the picture would shimmer as it moves.
    const lanes = this.#clipPeaks?.lanes ?? peaks(this.#blocks, now - (now % (span / width)) - span, span, width);
    const half = height / lanes.length / 2;
    pen.beginPath();
    lanes.forEach((lane, i) => {
      for (let x = 0; x < width; x++) {
        const top = lane[2 * x] * half * 0.9;
        pen.rect(x, (2 * i + 1) * half - top - 0.5, 1, top - lane[2 * x + 1] * half * 0.9 + 1);
      }
    });
    if (clip) pen.rect(((now - clip.time) / span) * width, 0, 2, height);
    pen.fill();
  }
}

/**
 * Returns, for each channel, the highest and the lowest sample in each column.
 * @param {import("./player.js").Block[]} blocks
 * @param {number} from
 * @param {number} span
 * @param {number} width
 */
function peaks(blocks, from, span, width) {
  const lanes = Array.from({ length: Math.min(blocks.at(-1)?.channels ?? 1, MAX_LANES) }, () => new Float32Array(2 * width));
  for (const { samples, rate, channels, time } of blocks) {
    for (let frame = 0; frame * channels < samples.length; frame++) {
      const x = 2 * Math.floor(((time + (1000 * frame) / rate - from) / span) * width);
      for (let c = 0; x >= 0 && x < 2 * width && c < Math.min(channels, lanes.length); c++) {
        lanes[c][x] = Math.max(lanes[c][x], samples[frame * channels + c]);
        lanes[c][x + 1] = Math.min(lanes[c][x + 1], samples[frame * channels + c]);
      }
    }
  }
  return lanes;
}
