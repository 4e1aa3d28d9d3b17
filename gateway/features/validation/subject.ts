import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { Binary } from "../../../model/binary.js";
import { CONTENT, DATA, FILE, FOLDER } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { type Properties, propertyOf } from "../../../model/value.js";
import type { SourceNode } from "../../base/paging.js";
import type { SessionReader } from "../../tree/commit/session.js";
import { DERIVED } from "../subtrees/readable.js";
import type { Binding } from "./binding.js";
import { plainJson } from "./plain.js";

/** What the gateway or a source adds to a document. A schema sees it only if it names it. */
const BOOKKEEPING = /^(?:_id$|jcr:|mode:)/;

/** A document or a file that a binding covers, with its path in the source. */
export type Subject = { readonly binding: Binding; readonly path: Path } & (
  { readonly json: string } | { readonly name: string; readonly binary: Binary }
);

/** Whether a type is, or extends, another. */
export type IsA = (type: string, supertype: string) => boolean;

/** The file that a node holds the bytes of: itself or, as in JCR, its parent. */
export function fileOf(path: Path): Path {
  return path.name === CONTENT ? path.ancestor(1) : path;
}

export function wantsBytes(binding: Binding, path: Path): boolean {
  return binding.covers(fileOf(path)) && binding.takesFile(fileOf(path).name);
}

/** What there is to check of one node. */
export function subjectsOf(
  bindings: readonly Binding[],
  { path, document }: SourceNode,
  isA: IsA,
): Subject[] {
  const binary = bytesOf(document.properties);
  const isOutputFolder = document.mixins.includes(DERIVED) && Object.keys(document.properties).length === 0;
  const isDocument =
    path.name !== CONTENT && !isOutputFolder && !isA(document.type, FILE) && !isA(document.type, FOLDER);

  return bindings.flatMap((binding): Subject[] => {
    const isBound = isDocument && binding.takesDocumentAt(path);
    return [
      ...(isBound ? [{ binding, path, json: jsonOf(document.properties, binding) }] : []),
      ...(binary && wantsBytes(binding, path) ? [{ binding, path, name: fileOf(path).name, binary }] : []),
    ];
  });
}

/** All that a binding covers now. It frees the event loop between nodes. */
export async function* boundSubjects(
  binding: Binding,
  session: SessionReader,
  isA: IsA,
): AsyncIterable<Subject> {
  async function* from(node: SourceNode): AsyncIterable<Subject> {
    yield* subjectsOf([binding], node, isA);
    if (isPauseDue()) await pause();
    if (!wantsBytes(binding, node.path) && !binding.reachesBelow(node.path)) return;
    for await (const child of session.children(node.path)) yield* from(child);
  }

  const document = await session.get(binding.path);
  if (document) yield* from({ path: binding.path, document });
}

function bytesOf(properties: Properties): Binary | undefined {
  const value = propertyOf(properties, DATA);
  if (typeof value === "string") return new Binary({ data: Buffer.from(value) });
  return value instanceof Binary ? value : undefined;
}

function jsonOf(properties: Properties, { row }: Binding): string {
  const isShown = (name: string): boolean =>
    !BOOKKEEPING.test(name) || row.schema.text.includes(JSON.stringify(name));
  return plainJson(Object.fromEntries(Object.entries(properties).filter(([name]) => isShown(name))));
}
