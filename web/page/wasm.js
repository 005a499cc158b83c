// Starts a Go program that has been compiled to WebAssembly.

import "./wasm_exec.js";

/** @type {Map<string, WebAssembly.Module>} */
const programs = new Map();

/**
 * Fetches a program, unless that has been done.
 * @param {string} name The name of its file, beside this module.
 */
export async function loadGo(name) {
  const known = programs.get(name);
  if (known) return known;
  const response = await fetch(new URL(name, import.meta.url));
  if (!response.ok) throw new Error(`cannot load ${name}: ${response.status}`);
  const program = await WebAssembly.compile(await response.arrayBuffer());
  programs.set(name, program);
  return program;
}

/**
 * Runs a program with a fresh memory. It then has put its functions on globalThis.
 * @param {string} name
 * @returns {Promise<void>}
 */
export async function runGo(name) {
  const go = new Go();
  const instance = await WebAssembly.instantiate(await loadGo(name), go.importObject);
  void go.run(instance);
}
