import { join } from "node:path";
import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";
import { layersRule } from "./scripts/lint-layers.js";

const SOURCE = ["model", "proto", "connectors", "gateway", "clients"].map((folder) => `${folder}/**/*.ts`);
const CONNECTORS = ["filesystem", "mongodb", "memory", "remote"];
const BROWSER_ONLY = "The console's pages import only one another.";

const folders = (...names) => ({
  regex: `^(\\.\\./)+(${names.join("|")})/`,
  message: "Imports point one way: see docs/architecture.md.",
});
const protobuf = {
  regex: "^(\\.\\./)+proto/|^@grpc/|^@bufbuild/",
  message: "Protobuf types stay at the edges: see docs/architecture.md.",
};
const io = { regex: "^node:(fs|net|http|child_process|worker_threads)", message: "The model does no I/O." };
const builtInConnectors = folders(`connectors/(${CONNECTORS.join("|")})`);

function forbid(files, ...patterns) {
  return { files, rules: { "no-restricted-imports": ["error", { patterns }] } };
}

export default typescript.config(
  { ignores: ["**/dist", "**/node_modules", ".cache", "proto/gen"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["**/*.ts"], extends: [typescript.configs.recommended] },
  {
    files: SOURCE,
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
      "@typescript-eslint/no-unnecessary-condition": ["error", { allowConstantLoopConditions: true }],
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
      "@typescript-eslint/restrict-template-expressions": [
        "error",
        { allowNumber: true, allow: [{ from: "file", name: "Path" }] },
      ],
      "@typescript-eslint/switch-exhaustiveness-check": [
        "error",
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },

  {
    files: ["gateway/**/*.ts"],
    plugins: { graftway: { rules: { layers: layersRule(join(import.meta.dirname, "gateway")) } } },
    rules: { "graftway/layers": "error" },
  },
  forbid(["model/**"], folders("connectors", "gateway", "clients"), protobuf, io),
  forbid(["proto/**"], folders("connectors", "gateway", "clients")),
  forbid(["connectors/**"], folders("gateway", "clients", ...CONNECTORS), protobuf),
  forbid(["connectors/sdk/serve/**"], folders("gateway", "clients", ...CONNECTORS)),
  forbid(["connectors/remote/**"], folders("gateway", "clients/cli", ...CONNECTORS)),
  forbid(["gateway/**"], folders("clients"), builtInConnectors, protobuf),
  // The browser is served this folder and nothing else.
  forbid(["gateway/server/console/web/*"], { regex: "^(?!\\./)", message: BROWSER_ONLY }),
  forbid(["gateway/server/console/web/*/*"], { regex: "^(?!\\.)|^\\.\\./\\.\\./", message: BROWSER_ONLY }),
  forbid(["gateway/server/grpc/**"], folders("clients"), builtInConnectors),
  forbid(["gateway/sources/connections/registry.ts"], folders("clients"), protobuf),
  forbid(["clients/**"], folders("gateway", "connectors")),
  // These commands run a gateway, or a part of one, in their own process.
  forbid(["clients/cli/local/**"], builtInConnectors),
);
