import memory from "../../../connectors/memory/index.js";
import { openConnector } from "../../../connectors/sdk/testing/index.js";

const METHODS = ["get", "list", "locate", "read", "write", "isAtomic", "watch"];

/** A memory source in which `change` has replaced some methods. It is given the sound ones to build on. */
export async function variant(change = () => ({}), seed = {}) {
  const connector = await openConnector(memory, { seed });
  const sound = Object.fromEntries(METHODS.map((name) => [name, connector[name].bind(connector)]));
  return { ...sound, ...change(sound) };
}

/** A change that rewrites each operation before it is applied. */
export function rewriting(rewrite) {
  return (sound) => ({
    write: async (operations, signal) => sound.write(await Promise.all(operations.map(rewrite)), signal),
  });
}

/** A change that edits each document, wherever it is returned. */
export function editing(edit) {
  return (sound) => ({
    get(path) {
      const document = sound.get(path);
      return document && edit(document);
    },
    list(path, request) {
      const page = sound.list(path, request);
      return page && { ...page, children: page.children.map(edit) };
    },
    async write(operations, signal) {
      return (await sound.write(operations, signal)).map(({ path }) => ({ path }));
    },
  });
}

export const never = () => new Promise(() => undefined);

export function fail(error) {
  throw error;
}
