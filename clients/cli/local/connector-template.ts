// Text in a module, not files beside it, so that the compiler carries it into every build and package.

/** The files of a new plugin, by name. `graftway` is the folder of the package that it depends on. */
export function scaffoldFiles(name: string, graftway: string): Record<string, string> {
  return {
    "package.json": manifest(name, graftway),
    "index.js": connector(name),
    "index.test.js": TESTS,
    "graftway.yaml": configuration(name),
    "README.md": readme(name),
    ".gitignore": "node_modules\ngraftway-data\n",
  };
}

function manifest(name: string, graftway: string): string {
  const fields = {
    name: `graftway-connector-${name}`,
    version: "0.1.0",
    type: "module",
    exports: "./index.js",
    files: ["index.js"],
    scripts: {
      test: "node --test",
      start: "node node_modules/graftway/dist/clients/cli/main.js serve --config graftway.yaml",
    },
    dependencies: { graftway: `file:${graftway}` },
  };
  return `${JSON.stringify(fields, undefined, 2)}\n`;
}

function connector(name: string): string {
  return `import { defineConnector, z } from "graftway/connector";

// A stand-in for your API or database.
const people = new Map([
  ["ada", { fullName: "Ada Lovelace", born: new Date("1815-12-10") }],
  ["alan", { fullName: "Alan Turing", born: new Date("1912-06-23") }],
]);

export default defineConnector({
  name: "${name}",

  // What an operator may write under "options" in the configuration.
  options: z.strictObject({ greeting: z.string().default("Hello") }),

  // Connect here. Every method may be async, and is given an AbortSignal last.
  open({ greeting }) {
    // One node, or undefined if there is none. Throw only if the source cannot answer.
    function get(path) {
      if (path.isRoot) return { type: "nt:folder", properties: { greeting } };

      const person = path.depth === 1 && path.index === 1 ? people.get(path.name) : undefined;
      return person && { properties: person };
    }

    // The names of a node's children. For many, return { children, next } a page at a time.
    function list(path) {
      if (path.isRoot) return [...people.keys()];
      return get(path) && [];
    }

    // Add read, write, watch, locate or search to gain that capability.
    return { get, list };
  },
});
`;
}

const TESTS = `import assert from "node:assert/strict";
import { test } from "node:test";
import { Path } from "graftway/connector";
import { checkConformance, openConnector } from "graftway/connector/testing";
import definition from "./index.js";

async function open(t, options) {
  const connector = await openConnector(definition, options);
  t.after(() => connector.close?.());
  return connector;
}

test("keeps the connector contract", async (t) => {
  // Once it can write, add { scratch: "/an/empty/place" } to test that too.
  const results = await checkConformance(await open(t));

  for (const { rule, summary, status, detail } of results) {
    const skip = status === "not-applicable" && detail;
    await t.test(\`\${rule}: \${summary}\`, { skip }, () => assert.equal(status, "passed", detail));
  }
});

test("greets as its options say", async (t) => {
  const connector = await open(t, { greeting: "Hei" });
  const root = await connector.get(Path.root, t.signal);

  assert.equal(root.properties.greeting, "Hei");
});
`;

function configuration(name: string): string {
  return `sources:
  "${name}":
    connector: ./index.js
    options: { greeting: Hello }
    cache: { ttl: 5s }
projections:
  - source: "${name}"
`;
}

function readme(name: string): string {
  return `# graftway-connector-${name}

A connector for Graftway. It is all in \`index.js\`.

\`\`\`sh
npm test     # checks it against the connector contract
npm start    # serves it; then, in another terminal: graftway tree /${name}
\`\`\`

To use it in another gateway, name this folder as a source's \`connector\`, as \`graftway.yaml\` names the file.

\`package.json\` depends on Graftway by its path on this machine. Change that to a tarball or a git URL before
you share the package. The contract is described in Graftway's \`docs/plugins.md\`.
`;
}
