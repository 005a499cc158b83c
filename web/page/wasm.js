// Starts a Go program that has been compiled to WebAssembly.

import "./wasm_exec.js";

/**
 * Runs a program, which then has put its functions on globalThis.
 * @param {string} name The name of its file, beside this module.
 * @returns {Promise<void>}
 */
export async function runGo(name) {
  const go = new Go();
  const response = await fetch(new URL(name, import.meta.url));
  if (!response.ok) throw new Error(`cannot load ${name}: ${response.status}`);
  const { instance } = await WebAssembly.instantiate(await response.arrayBuffer(), go.importObject);
  void go.run(instance);
}
