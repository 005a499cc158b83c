// Reads haptic files in the browser. Nothing is uploaded.

const MAX_MIB = 64;

/** @typedef {import("./player.js").Clip & {names: string[], warnings: string[]}} Design */

export class Files {
  /** A worker keeps the page alive through a long file. @type {Worker | undefined} */
  #worker;

  /** Fetches what reading needs. */
  prepare() {
    if (this.#worker) return this.#worker;
    this.#worker = new Worker(new URL("import-worker.js", import.meta.url), { type: "module" });
    this.#worker.addEventListener("error", () => (this.#worker = undefined));
    return this.#worker;
  }

  /**
   * @param {File} file
   * @param {boolean} isFolder
   * @returns {Promise<Design>} An error's message is in whole sentences.
   */
  async read(file, isFolder) {
    if (isFolder) throw new Error("It is a folder. Choose one of the files in it.");
    if (file.size > MAX_MIB << 20) throw new Error(`It is over the limit of ${MAX_MIB} MiB.`);
    const bytes = await file.arrayBuffer().catch(() => {
      throw new Error("The browser is not able to open it.");
    });
    const worker = this.prepare();
    const { port1, port2 } = new MessageChannel();
    return new Promise((resolve, reject) => {
      port1.onmessage = ({ data }) => (data.error ? reject(new Error(data.error)) : resolve(data));
      worker.onerror = () => reject(new Error("The page's file reader cannot be loaded."));
      worker.postMessage(new Uint8Array(bytes), [port2, bytes]);
    });
  }
}
