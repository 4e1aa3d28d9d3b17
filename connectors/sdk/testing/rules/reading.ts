import { GraftwayError, hasKind } from "../../../../model/error.js";
import { MAX_PATH_DEPTH } from "../../../../model/limits.js";
import { Path } from "../../../../model/path.js";
import { ensureSameDocument } from "../compare.js";
import { describeError, ensure, failureOf, needs, type Rule } from "../rule.js";
import type { Found } from "../survey.js";

const MISSING = "no-such-node-7f3a";
/** Each of these trips a careless lookup: in an object, a pattern, a query or a URL. */
const TRAPS = ["__proto__", "constructor", "length", "*", "%", "' OR ''='", "%2F"];
const FAR_INDEX = 2_000_000_000;

const root: Rule = {
  name: "root",
  summary: "the root exists and can be listed",
  async check({ source }) {
    await source.existing(Path.root);
    await source.children(Path.root, { atMost: 1 });
  },
};

const absence: Rule = {
  name: "absence",
  summary: "what is not there is undefined, not an error or another node",
  async check({ source, survey }) {
    for (const path of ends(await survey(), 6).flatMap(missingNear)) {
      await source.ensureAbsent(path, "no listing has it");
      ensure(!(await source.list(path, { limit: 1 })), `list(${path}) gives a page, though it is absent.`);
      ensure(
        !(await source.read(path, "jcr:data", { offset: 0 })),
        `read(${path}) gives bytes, though it is absent.`,
      );
    }
  },
};

function missingNear({ path, listed, children, isComplete }: Found): Path[] {
  const missing = [path.child(MISSING), path.child(MISSING).child("below")];
  if (listed) missing.push(path.ancestor(1).child(path.name, FAR_INDEX));

  const unlisted = TRAPS.filter((trap) => isComplete && !children?.some(({ name }) => name === trap));
  return [...missing, ...unlisted.map((name) => path.child(name))];
}

/** The first and the last found: those near the root, and those furthest from it. */
function ends(found: readonly Found[], count: number): Found[] {
  return found.filter((_, i) => i < count / 2 || i >= found.length - count / 2);
}

const listing: Rule = {
  name: "listing",
  summary: "every node can be listed, and a leaf has an empty list",
  async check({ source, survey }) {
    for (const { path, document, listed } of await survey()) {
      try {
        const found = await source.children(path, { atMost: 20 });
        const saysLeaf = document?.leaf === true || listed?.document?.leaf === true;
        ensure(!saysLeaf || found.length === 0, `${path} says "leaf: true", but it has children.`);
      } catch (error) {
        // A folder that the gateway's user may not read is no fault of the connector.
        if (!hasKind(error, "refused", "forbidden")) throw error;
      }
    }
  },
};

const children: Rule = {
  name: "children",
  summary: "get finds every listed child, and agrees with the listing",
  async check({ source, survey }) {
    const listed = (await survey()).filter((found) => found.listed);
    needs(listed.length > 0, "The source lists no children.");

    for (const { path, listed: child } of listed) {
      try {
        const document = await source.get(path);
        ensure(document, `${path} is listed, but get says that it is absent.`);
        if (child?.document) ensureSameDocument(child.document, document, `list and get of ${path}`);
      } catch (error) {
        if (!hasKind(error, "refused", "forbidden")) throw error;
      }
    }
  },
};

const stability: Rule = {
  name: "stability",
  summary: "an unchanged node reads the same each time, with the same version",
  async check({ source, survey }) {
    const readable = (await survey()).filter(({ document }) => document);
    needs(readable.length > 0, "No node could be read.");

    for (const { path } of ends(readable, 20)) {
      ensureSameDocument(await source.get(path), await source.get(path), `Two gets of ${path}`);
    }
  },
};

const ids: Rule = {
  name: "ids",
  summary: "locate leads from each id back to its node, and from an unknown id nowhere",
  async check({ source, survey }) {
    needs(source.connector.locate, "The connector has no locate.");
    const found = await survey();
    needs(
      found.some(({ document }) => document?.id),
      "No node that was found has an id.",
    );

    const byPath = new Map(found.map(({ path, document }) => [path.toString(), document]));
    for (const { path, document } of found) {
      if (document?.id === undefined) continue;

      const located = await source.locate(document.id);
      ensure(located?.equals(path), `The id of ${path} leads to ${located ?? "nothing"}.`);

      const parent = path.parent && byPath.get(path.parent.toString());
      if (parent && document.parentId !== undefined) {
        ensure(document.parentId === parent.id, `The parentId of ${path} is not its parent's id.`);
      }
    }

    for (const id of [MISSING, ...TRAPS].filter((id) => !found.some(({ document }) => document?.id === id))) {
      const located = await source.locate(id);
      ensure(!located, `The unknown id "${id}" leads to ${located ?? ""}.`);
    }
  },
};

const realPath: Rule = {
  name: "real-path",
  summary: "a real path is its own real path, leads to the same node, and keeps a missing tail",
  async check({ source, survey }) {
    // Without the method, the gateway takes every path for its own real path.
    const { realPath = (path: Path) => Promise.resolve(path) } = source.connector;
    const resolve = (path: Path) => source.call(`realPath(${path})`, (signal) => realPath(path, signal));

    for (const { path, document } of await survey()) {
      if (!document) continue;

      const real = await resolve(path);
      const again = await resolve(real);
      ensure(
        again.equals(real),
        `The real path of ${path} is ${real}, but the real path of that is ${again}.`,
      );

      if (!real.equals(path)) {
        const target = await source.get(real);
        // Properties may follow from the name, as a file's MIME type does.
        const isSame =
          target?.type === document.type && target.id === document.id && target.version === document.version;
        ensure(isSame, `The real path of ${path} is ${real}, which is not the same node.`);
      }

      if (Math.max(path.depth, real.depth) + 2 > MAX_PATH_DEPTH) continue;
      const withTail = (top: Path) => top.child(MISSING).child(MISSING);
      const found = await resolve(withTail(path));
      ensure(
        found.equals(withTail(real)),
        `The real path of ${withTail(path)} is ${found}; it should be ${withTail(real)}.`,
      );
    }
  },
};

const getMany: Rule = {
  name: "get-many",
  summary: "getMany answers as get does, in the order asked",
  async check({ source, survey }) {
    const { getMany } = source.connector;
    needs(getMany, "The connector has no getMany.");

    const readable = (await survey()).filter(({ document }) => document);
    const present = ends(readable, 30).map(({ path }) => path);
    const missing = present.slice(-2).map((path) => (path.parent ?? path).child(MISSING));
    const paths = [...missing, ...present.toReversed(), ...missing, ...present.slice(-2)];

    const documents = await source.call("getMany", (signal) => getMany(paths, signal));
    for (const [i, path] of paths.entries()) {
      ensureSameDocument(documents[i], await source.get(path), `getMany and get of ${path}`);
    }
  },
};

const abort: Rule = {
  name: "abort",
  summary: "an aborted call answers truly or throws, and does no harm to later calls",
  async check({ source, survey }) {
    const readable = (await survey()).filter(({ document, children }) => document && children);
    needs(readable.length > 0, "No node could be read.");

    const { get, list } = source.connector;
    for (const { path } of ends(readable, 4)) {
      const calls = {
        get: (signal: AbortSignal) => get(path, signal),
        list: (signal: AbortSignal) => list(path, { limit: 5 }, signal),
      };
      for (const [method, call] of Object.entries(calls)) {
        for (const when of ["before", "during"] as const) {
          const what = `${method}(${path}), aborted ${when} the call`;
          const error = await failureOf(source.call(what, () => answerOrThrow(call, when, what)));
          ensure(!error || error instanceof GraftwayError, describeError(error));
        }
      }
      await source.existing(path);
    }
  },
};

async function answerOrThrow(
  call: (signal: AbortSignal) => Promise<unknown>,
  when: "before" | "during",
  what: string,
): Promise<void> {
  const controller = new AbortController();
  if (when === "before") controller.abort();
  const answer = call(controller.signal);
  controller.abort();

  ensure(await answer, `${what}, says that the node is absent. The gateway would cache that.`);
}

export const READ_RULES = [root, absence, listing, children, stability, ids, realPath, getMany, abort];
