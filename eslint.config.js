import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import typescript from "typescript-eslint";
import { importsRule } from "./scripts/lint/layers.js";

const testCode = ["**/*.test.ts", "**/{test,testing,test-support}/**", "**/{testing,test-support}.ts"];

const nodeGlobals = ["process", "Buffer", "global", "require", "module", "__dirname", "__filename", "setImmediate"];
const browserGlobals = ["window", "self", "document", "navigator", "location", "localStorage", "indexedDB", "Worker"];
const ambientGlobals = ["setTimeout", "setInterval", "performance", "crypto", "fetch", "WebSocket", "console"];

const forbid = (names, message) => names.map((name) => ({ name, message }));
const nodeOnly = forbid(nodeGlobals, "It belongs under src/node/.");
const browserOnly = forbid(browserGlobals, "It belongs under src/browser/.");
const passedIn = "Portable code is handed its time, randomness and I/O.";

// No rule here needs type information, which keeps a run quick and small. tsc checks the types.
export default defineConfig(
  globalIgnores(["**/dist/", "**/temp/", "**/.turbo/"]),
  js.configs.recommended,
  typescript.configs.recommended,
  {
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "max-lines": ["error", 500],
      "no-control-regex": "off", // Consoles and protocols are made of control characters.
      "no-warning-comments": ["error", { terms: ["todo", "fixme"] }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  {
    files: ["**/*.{js,mjs,cjs}"],
    languageOptions: { globals: { process: "readonly", console: "readonly", URL: "readonly", module: "readonly" } },
  },
  {
    files: ["{packages,apps}/*/src/**/*.{ts,tsx}"],
    ignores: testCode,
    plugins: { vm: { rules: { imports: importsRule } } },
    rules: {
      "vm/imports": "error",
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  {
    files: ["packages/*/src/**/*.ts"],
    ignores: [...testCode, "packages/*/src/{node,browser}/**"],
    rules: {
      "no-restricted-globals": ["error", ...nodeOnly, ...browserOnly, ...forbid(ambientGlobals, passedIn)],
      "no-restricted-properties": [
        "error",
        { object: "Date", property: "now", message: passedIn },
        { object: "Math", property: "random", message: passedIn },
      ],
    },
  },
  {
    files: ["packages/*/src/node/**/*.ts"],
    ignores: testCode,
    rules: { "no-restricted-globals": ["error", ...browserOnly] },
  },
  {
    files: ["packages/*/src/browser/**/*.ts"],
    ignores: testCode,
    rules: { "no-restricted-globals": ["error", ...nodeOnly] },
  },
);
