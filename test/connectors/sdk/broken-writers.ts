import { Binary, GraftwayError, Scalar } from "../../../connectors/sdk/index.js";
import { mapProperties } from "../../../model/value.js";
import { editing, fail, never, rewriting } from "./variant.js";

function rewritingValues(convert) {
  return rewriting((operation) => {
    if (operation.op === "create") return { ...operation, properties: convert(operation.properties) };
    return operation.op === "patch" ? { ...operation, set: convert(operation.set) } : operation;
  });
}

function reporting(keep) {
  return (sound) => ({
    watch: (scope, listener, signal) =>
      sound.watch(scope, { change: (change) => keep(change) && listener.change(change) }, signal),
  });
}

/** A change that gives one kind of operation another meaning. `run` applies operations soundly. */
function replacing(op, replace) {
  return (sound) => ({
    write(operations, signal) {
      const run = (...steps) => sound.write(steps, signal);
      return operations[0].op === op ? replace(operations[0], run, sound) : run(...operations);
    },
  });
}

function oneByOne({ goesOn }) {
  return (sound) => ({
    async write(operations, signal) {
      const errors = [];
      for (const operation of operations) {
        if (goesOn || errors.length === 0)
          await sound.write([operation], signal).catch((error) => errors.push(error));
      }
      if (errors.length > 0) throw errors[0];
    },
  });
}

async function whatArrived(upload) {
  const chunks = [];
  try {
    for await (const chunk of upload.bytes()) chunks.push(chunk);
  } catch {
    // The fault: a cut-off upload passes for a whole one.
  }
  return Buffer.concat(chunks);
}

function rewritingUploads(convert) {
  return rewriting(async (operation) => {
    const field = operation.op === "create" ? "properties" : "set";
    const upload = operation[field]?.["jcr:data"];
    if (!upload) return operation;
    return { ...operation, [field]: { "jcr:data": new Binary({ data: await convert(upload) }) } };
  });
}

/** In the form of BROKEN_READERS. */
export const BROKEN_WRITERS = [
  ["create", "drops the properties", /After a create.*holds "nothing"/, rewritingValues(() => ({}))],
  [
    "taken-name",
    "overwrites on create",
    /succeeded/,
    replacing("create", (create, run, sound) =>
      sound.get(create.path)
        ? run({ op: "patch", path: create.path, set: create.properties, unset: [] })
        : run(create),
    ),
  ],
  [
    "taken-name",
    "throws a plain error for a taken name",
    /kind "already-exists".*EEXIST/,
    replacing("create", (create, run) => run(create).catch(() => fail(new Error("EEXIST")))),
  ],
  [
    "missing-node",
    "creates on patch",
    /A patch of the missing.*succeeded/,
    replacing("patch", ({ path, set }, run) => run({ op: "create", path, mixins: [], properties: set })),
  ],
  [
    "awkward-names",
    "lists names percent-decoded",
    /"a%20b" was accepted|listed twice/,
    (sound) => ({
      list: editing((child) => ({ ...child, name: child.name.replace("%20", " ") }))(sound).list,
    }),
  ],
  [
    "awkward-names",
    "hides dot files",
    /".hidden" was accepted, but is not listed/,
    (sound) => ({
      list(path, request) {
        const page = sound.list(path, request);
        return page && { ...page, children: page.children.filter(({ name }) => !name.startsWith(".")) };
      },
    }),
  ],
  [
    "patch",
    "replaces the whole document",
    /After a patch of another property/,
    replacing("patch", (patch, run) =>
      run({ ...patch, unset: ["text", "note"].filter((name) => !(name in patch.set)) }),
    ),
  ],
  ["patch", "ignores unset", /was unset/, rewriting((operation) => ({ ...operation, unset: [] }))],
  [
    "patch",
    "applies what it says it refused",
    /before and after a refused patch/,
    replacing("patch", (patch, run) => run(patch).then(() => fail(new GraftwayError("refused", "No.")))),
  ],
  [
    "mixins",
    "clears mixins on any patch",
    /After a patch of a property/,
    rewriting((operation) => ({ mixins: [], ...operation })),
  ],
  [
    "remove",
    "removes by prefix",
    /After a remove/,
    replacing("remove", ({ path }, run, sound) => {
      const { children } = sound.list(path.parent, { limit: 100 });
      const doomed = children.filter(({ name }) => name.startsWith(path.name));
      return run(...doomed.map(({ name }) => ({ op: "remove", path: path.parent.child(name) }))).then(
        () => undefined,
      );
    }),
  ],
  [
    "remove-subtree",
    "keeps the descendants of a removed node",
    /its parent was removed/,
    (sound) => {
      const seen = new Map();
      return {
        get(path) {
          if (path.depth > 2 && sound.get(path)) seen.set(`${path}`, sound.get(path));
          return sound.get(path) ?? seen.get(`${path}`);
        },
      };
    },
  ],
  [
    "values",
    "rounds large longs",
    /9223372036854775807n, but get gives the double/,
    rewritingValues((properties) =>
      mapProperties(properties, (value) => (typeof value === "bigint" ? Number(value) : value)),
    ),
  ],
  [
    "values",
    "turns a whole double into a long",
    /the double 5, but get gives the long/,
    rewritingValues((properties) =>
      mapProperties(properties, (value) => (value instanceof Scalar ? value.toJSON() : value)),
    ),
  ],
  [
    "property-names",
    "copies properties by assignment",
    /"__proto__"/,
    rewritingValues((properties) => Object.assign({}, properties)),
  ],
  [
    "move",
    "moves by copying",
    /id of .* changed/,
    replacing("move", ({ path, to }, run, sound) =>
      run(
        { op: "create", path: to, mixins: [], properties: sound.get(path).properties },
        { op: "remove", path },
      ).then(() => undefined),
    ),
  ],
  [
    "move",
    "replaces what is in the way",
    /onto the existing.*succeeded/,
    replacing("move", async (move, run, sound) => {
      if (sound.get(move.to)) await run({ op: "remove", path: move.to });
      return run(move);
    }),
  ],
  [
    "move-subtree",
    "leaves the children behind",
    /should exist/,
    replacing("move", ({ path, to }, run) =>
      run({ op: "create", path: to, mixins: [], properties: {} }, { op: "remove", path }).then(
        () => undefined,
      ),
    ),
  ],
  [
    "reorder",
    "always puts the node last",
    /was put before/,
    rewriting((operation) => ({ ...operation, before: undefined })),
  ],
  [
    "same-name-siblings",
    "does not say which sibling it made",
    /says that it made/,
    (sound) => ({
      write: (operations, signal) => sound.write(operations, signal).then(() => undefined),
    }),
  ],
  [
    "versions",
    "uses the length as a version",
    /After a patch/,
    editing((document) => ({ ...document, version: `${document.properties.text?.length}` })),
  ],
  [
    "versions",
    "counts from 1 for each new node",
    /After a remove and a create/,
    editing((document) => ({ ...document, version: document.version.split(".")[1] })),
  ],
  [
    "version-conflicts",
    "ignores the version of a remove",
    /A remove .* old version succeeded/,
    replacing("remove", ({ path }, run) => run({ op: "remove", path })),
  ],
  [
    "version-race",
    "checks the version, then waits, then writes",
    /8 of 8/,
    replacing("patch", ({ version, ...patch }, run, sound) =>
      version === sound.get(patch.path).version
        ? run(patch)
        : fail(new GraftwayError("conflict", "Changed.")),
    ),
  ],
  ["batches", "goes on after a failure", /after an operation that failed/, oneByOne({ goesOn: true })],
  ["atomicity", "says it is atomic, and is not", /After a failed atomic batch/, oneByOne({ goesOn: false })],
  [
    "uploads",
    "stores only the first chunk",
    /other bytes/,
    rewritingUploads(async (upload) => (await whatArrived(upload)).subarray(0, 50_000)),
  ],
  ["broken-uploads", "keeps what arrived", /though its upload was cut off/, rewritingUploads(whatArrived)],
  ["watch-start", "never says that it is ready", /in vain for watch to start/, () => ({ watch: never })],
  [
    "watch-start",
    "reports a malformed change",
    /broke the connector contract in watch/,
    () => ({ watch: (_scope, listener) => listener.change({ type: "changed", path: "/" }) }),
  ],
  [
    "events",
    "reports no removals",
    /in vain for the watch to report the remove/,
    reporting(({ type }) => type !== "removed"),
  ],
  [
    "events",
    "resolves before it listens",
    /in vain for the watch to report the create/,
    (sound) => ({
      watch: (...asked) => void setImmediate(() => asked[2].aborted || sound.watch(...asked)),
    }),
  ],
  [
    "watch-abort",
    "never lets go of a listener",
    /still reports changes/,
    (sound) => ({
      watch: (scope, listener) => sound.watch(scope, listener, new AbortController().signal),
    }),
  ],
];
