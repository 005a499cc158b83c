// Turns one file into samples, with the importers of hmpg encode.

import { runGo } from "./wasm.js";

onmessage = async ({ data }) => {
  try {
    await runGo("importer.wasm");
    postMessage(hmpgImport(data) ?? { error: "it needs more memory than this browser gives" });
  } catch (error) {
    postMessage({ error: String(error) });
  }
};
