import { Path } from "../../../connectors/sdk/index.js";
import { editing, fail, never } from "./variant.js";

function pagingByOffset(skip) {
  return (sound) => ({
    list(path, { limit, token = "0" }) {
      const all = sound.list(path, { limit: 1000 })?.children;
      const end = Number(token) + limit;
      return (
        all && {
          children: all.slice(Number(token), end),
          next: end < all.length ? `${end + skip}` : undefined,
        }
      );
    },
  });
}

/** The rule that must catch it, the fault, what the failure must say, and how to break a memory source so. */
export const BROKEN_READERS = [
  [
    "root",
    "has no root",
    /get\(\/\) says that it is absent/,
    (sound) => ({ get: (path) => (path.isRoot ? undefined : sound.get(path)) }),
  ],
  [
    "root",
    "hangs",
    /in vain for list\(\/\)/,
    (sound) => ({ list: (path, page) => (path.isRoot ? never() : sound.list(path, page)) }),
  ],
  [
    "absence",
    "throws for a missing node",
    /failed in get.*ENOENT/,
    (sound) => ({
      get: (path) =>
        sound.get(path) ?? (path.name.startsWith("no-such") ? fail(new Error("ENOENT")) : undefined),
    }),
  ],
  [
    "absence",
    "ignores the sibling index",
    /\[2000000000\]\) gives a document/,
    (sound) => ({ get: (path) => sound.get(Path.of(...path.names)) }),
  ],
  [
    "absence",
    "looks names up in a plain object",
    /__proto__\) gives a document/,
    (sound) => ({
      get: (path) => sound.get(path) ?? (path.depth === 1 && path.name in {} ? {} : undefined),
    }),
  ],
  [
    "absence",
    "lists a missing node as empty",
    /gives a page/,
    (sound) => ({ list: (path, page) => sound.list(path, page) ?? [] }),
  ],
  [
    "listing",
    "calls a leaf absent",
    /A leaf has an empty list/,
    (sound) => ({
      list: (path, page) => (path.depth === 2 ? undefined : sound.list(path, page)),
    }),
  ],
  [
    "listing",
    "gives empty pages for ever",
    /empty pages in a row/,
    (sound) => ({
      list: (path, page) =>
        path.depth === 2 ? { children: [], next: `${page.token ?? ""}x` } : sound.list(path, page),
    }),
  ],
  [
    "listing",
    "goes round two tokens",
    /one page token twice/,
    (sound) => ({
      list: (path, page) =>
        path.depth === 2 ? { children: [], next: page.token === "a" ? "b" : "a" } : sound.list(path, page),
    }),
  ],
  [
    "children",
    "lists a node that it cannot get",
    /ghost is listed/,
    (sound) => ({
      list: (path, page) => (path.isRoot ? ["ghost"] : sound.list(path, page)),
    }),
  ],
  [
    "children",
    "lists documents without their properties",
    /differ in the property/,
    (sound) => ({
      list: editing((child) => ({ ...child, properties: {} }))(sound).list,
    }),
  ],
  [
    "stability",
    "makes up a version each time",
    /differ in the version/,
    editing((document) => ({ ...document, version: `${Math.random()}` })),
  ],
  ["ids", "gives all nodes one id", /leads to nothing/, editing((document) => ({ ...document, id: "same" }))],
  [
    "ids",
    "names the wrong parent",
    /parentId/,
    editing((document) => ({ ...document, parentId: document.id })),
  ],
  ["ids", "locates any id", /unknown id/, (sound) => ({ locate: (id) => sound.locate(id) ?? "/" })],
  [
    "real-path",
    "never reaches a real path",
    /real path of that/,
    () => ({ realPath: (path) => path.child("a") }),
  ],
  [
    "real-path",
    "leads to another node",
    /not the same node/,
    () => ({ realPath: (path) => (path.depth === 1 ? Path.root : path) }),
  ],
  [
    "real-path",
    "drops a missing tail",
    /it should be/,
    (sound) => ({ realPath: (path) => (sound.get(path) ? path : Path.root) }),
  ],
  [
    "get-many",
    "answers in its own order",
    /getMany and get/,
    (sound) => ({
      getMany: (paths) => paths.toSorted((a, b) => a.compare(b)).map((path) => sound.get(path)),
    }),
  ],
  [
    "abort",
    "takes an abort for absence",
    /would cache that/,
    (sound) => ({ get: (path, signal) => (signal.aborted ? undefined : sound.get(path)) }),
  ],
  [
    "abort",
    "never answers once aborted",
    /in vain/,
    (sound) => ({ get: (path, signal) => (signal.aborted ? never() : sound.get(path)) }),
  ],
  ["paging", "skips a child at each page edge", /In pages of 1/, pagingByOffset(1)],
  ["paging", "repeats a child at each page edge", /repeats the token/, pagingByOffset(-1)],
  [
    "page-tokens",
    "crashes on a damaged token",
    /must give a page or an "invalid" error/,
    (sound) => ({
      list: (path, page) => (page.token && JSON.parse(page.token), sound.list(path, page)),
    }),
  ],
  ["paging-under-change", "pages by offset", /whose children were removed/, pagingByOffset(0)],
  [
    "bytes",
    "loses the last byte",
    /has the size 200000, but 199999 bytes/,
    (sound) => ({ read: (...asked) => sound.read(...asked)?.subarray(0, -1) }),
  ],
  [
    "bytes",
    "gives other bytes than it hashed",
    /sha256/,
    (sound) => ({ read: (...asked) => sound.read(...asked)?.map((byte) => byte + 1) }),
  ],
  ["bytes", "gives handles but has no read", /there is no read/, () => ({ read: undefined })],
  [
    "byte-ranges",
    "ignores the offset",
    /"offset":1/,
    (sound) => ({ read: (path, name, { length }) => sound.read(path, name, { offset: 0, length }) }),
  ],
  [
    "byte-ranges",
    "takes a length of 0 for none",
    /more than the 0 bytes/,
    (sound) => ({
      read: (path, name, { offset, length }) =>
        sound.read(path, name, { offset, length: length || undefined }),
    }),
  ],
  [
    "abort-read",
    "ends an aborted stream as if whole",
    /ended as if whole/,
    (sound) => ({
      async *read(path, name, range, signal) {
        const data = sound.read(path, name, range);
        for (let at = 0; at < data.length && !signal.aborted; at += 1000) yield data.subarray(at, at + 1000);
      },
    }),
  ],
];
