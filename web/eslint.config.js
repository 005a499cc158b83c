import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["page/wasm_exec.js"] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, Go: "readonly", hmpgNewPlayer: "readonly", hmpgImport: "readonly" } } },
  { files: ["test/**"], languageOptions: { globals: globals.node } },
];
