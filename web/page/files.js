// Reads a haptic file in the browser. Nothing is uploaded.

const MAX_MIB = 64;

/**
 * @param {File} file
 * @returns {Promise<import("./player.js").Clip & {warnings: string[]}>}
 */
export async function readClip(file) {
  if (file.size > MAX_MIB << 20) throw new Error(`it is over the limit of ${MAX_MIB} MiB`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  // A worker keeps the page alive through a long file, and takes its memory with it.
  const worker = new Worker(new URL("import-worker.js", import.meta.url), { type: "module" });
  try {
    return await new Promise((resolve, reject) => {
      worker.onmessage = ({ data }) => (data.error ? reject(new Error(data.error)) : resolve(data));
      worker.onerror = () => reject(new Error("the importer cannot be loaded"));
      worker.postMessage(bytes);
    });
  } finally {
    worker.terminate();
  }
}
