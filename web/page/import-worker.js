// Turns files into samples, with the importers of hmpg encode. Each message holds a file, and a port for the answer.

import { loadGo, runGo } from "./wasm.js";

const IMPORTER = "importer.wasm";

// It is fetched now, since the gateway may be gone by the time that a file is chosen.
const fetched = loadGo(IMPORTER).catch(() => {});

/** @param {Uint8Array} file */
async function read(file) {
  await fetched;
  try {
    await runGo(IMPORTER);
  } catch {
    return { error: "The page's file reader has not been loaded. Try again when the gateway can be reached." };
  }
  try {
    const clip = hmpgImport(file);
    if (clip) return clip;
  } catch {
    // Go ends when its memory does.
  }
  return { error: "It needs more memory than this browser gives." };
}

onmessage = async ({ data, ports }) => ports[0].postMessage(await read(data));
