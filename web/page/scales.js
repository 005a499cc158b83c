// The arithmetic of the trace. It knows no browser.

export const MAX_LANES = 16;
// Nothing weaker can be felt.
const SMALLEST_SCALE = 0.01;

/**
 * Returns the first of 1, 2, 5, 10, 20 and so on, in any decade, that is no less than the value.
 * @param {number} value
 */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  const digit = [1, 2, 5].find((digit) => digit * decade >= value) ?? 10;
  return Number((digit * decade).toPrecision(1));
}

/**
 * Returns the sample value that fills a lane.
 * @param {Float32Array[]} lanes
 */
export function fullScale(lanes) {
  const peak = Math.max(...lanes.map((lane) => lane.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0)));
  return peak === 0 ? 1 : Math.min(roundUp(Math.max(peak, SMALLEST_SCALE)), 1);
}

/**
 * @param {number} scale
 * @param {number} channels
 */
export function caption(scale, channels) {
  const words = `Scale ±${Math.round(100 * scale)}%`;
  return channels > MAX_LANES ? `The first ${MAX_LANES} of ${channels} channels. ${words}` : words;
}

/**
 * Returns the marks of a time axis, each with its share of the width.
 * @param {number} from In milliseconds, as span is.
 * @param {number} span
 * @param {number} most
 */
export function ticks(from, span, most) {
  const step = roundUp(Math.max(span / most, 1));
  const marks = [];
  for (let time = Math.ceil(from / step) * step; time < from + span; time += step) {
    marks.push({ share: (time - from) / span, text: `${time / 1000} s`.replace("-", "−") });
  }
  return marks;
}

/**
 * Returns, for each lane, the highest and the lowest sample in each column.
 * @param {import("./player.js").Block[]} blocks
 * @param {number} laneCount
 * @param {number} from
 * @param {number} span
 * @param {number} width
 */
export function peaks(blocks, laneCount, from, span, width) {
  const lanes = Array.from({ length: Math.min(laneCount, MAX_LANES) }, () => new Float32Array(2 * width));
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
