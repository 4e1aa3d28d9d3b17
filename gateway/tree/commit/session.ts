import type { CheckedDocument, CheckedWrite } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import type { Path } from "../../../model/path.js";
import type { SourceNode } from "../../base/paging.js";

/** One source, past the cache and with a commit's writes so far applied. Paths are the source's. */
export interface SessionReader {
  get(path: Path): Promise<CheckedDocument | undefined>;
  locate(id: string): Promise<Path | undefined>;
  children(path: Path): AsyncIterable<SourceNode>;
  /** The path with its links followed, in a source that has links. */
  readonly realPath?: (path: Path) => Promise<Path>;
  /** Where a node still is in a source that has not been written yet. */
  originOf?(path: Path): Promise<Path | undefined>;
  /** At most this many levels lie below a node, in a source that knows. */
  heightOf?(path: Path): Promise<number>;
}

export interface Applied {
  readonly path: Path;
  readonly document: CheckedDocument | undefined;
  /** Follows the node through later writes. */
  readonly final: () => Promise<SourceNode | undefined>;
}

export interface Session extends SessionReader {
  /** The etag that an existing node had before the commit. */
  etagBefore(current: SourceNode): Promise<string>;
  /** In the own tree, `attach` makes the write in the session's stead. */
  apply(write: WriteOperation, before: CheckedDocument | undefined, attach?: Attach): Promise<Applied>;
  /** For a session in which it costs less to read several nodes at once. */
  getMany?(paths: readonly Path[]): Promise<(CheckedDocument | undefined)[]>;
  /** For a session in which it costs less to apply several creates at once. */
  applyAll?(creates: readonly WriteOperation[]): Promise<Applied[]>;
}

/** Moves a subtree of a draft to a path of the own tree. */
export type Attach = (to: Path) => Promise<CheckedWrite>;

/** A path, and after it the real path if it leads through a link. A guard on either holds for both. */
export async function aliasesOf(session: Pick<SessionReader, "realPath">, path: Path): Promise<Path[]> {
  const real = (await session.realPath?.(path)) ?? path;
  return real.equals(path) ? [path] : [path, real];
}

export function getAll(session: Session, paths: readonly Path[]): Promise<(CheckedDocument | undefined)[]> {
  return session.getMany?.(paths) ?? Promise.all(paths.map((path) => session.get(path)));
}

export async function applyAll(session: Session, creates: readonly WriteOperation[]): Promise<Applied[]> {
  if (session.applyAll) return session.applyAll(creates);

  const results: Applied[] = [];
  for (const create of creates) results.push(await session.apply(create, undefined));
  return results;
}
