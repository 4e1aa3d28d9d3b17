import { afterApplied } from "../../../connectors/sdk/applied.js";
import type {
  CheckedConnector,
  CheckedDocument,
  CheckedMatch,
  CheckedSearch,
} from "../../../connectors/sdk/checked-connector.js";
import type { SearchRequest } from "../../../connectors/sdk/search.js";
import { GraftwayError, quote } from "../../../model/error.js";
import { Path } from "../../../model/path.js";
import { inScope } from "../../../model/scope.js";
import type { Store } from "../../storage/store/store.js";
import type { SourceConfig } from "../connections/settings.js";
import { ExtraRows, merge } from "./extra-rows.js";
import { ExtraWriter } from "./extra-writer.js";
import { split } from "./split.js";

/** A source's connector as its configuration allows: read-only unless writable, and with extra properties if wanted. */
export function withExtras(
  opened: CheckedConnector,
  source: string,
  config: SourceConfig,
  store: Store,
): CheckedConnector {
  const connector = config.writable ? opened : { ...opened, write: undefined, isAtomic: undefined };
  if (connector.write && !connector.holds) return connector;
  if (!(config.extraProperties ?? config.writable))
    return connector.write ? refusingExtras(connector, source) : connector;

  const rows = new ExtraRows(source);
  const writer = new ExtraWriter(source, connector, store, rows);
  return {
    ...connector,
    ...readingExtras(connector, store, rows),
    write: (writes, signal) => writer.write(writes, signal),
    isAtomic: (writes) => writer.isAtomic(writes),
  };
}

function refusingExtras(connector: CheckedConnector, source: string): CheckedConnector {
  const write: CheckedConnector["write"] = async (writes, signal) => {
    for (const { write: operation, extra } of await Promise.all(writes.map((it) => split(connector, it)))) {
      if (!extra) continue;

      const [name = "a mixin"] = [...Object.keys(extra.set), ...extra.unset].map(quote);
      throw afterApplied(
        0,
        new GraftwayError(
          "refused",
          `The source "${source}" cannot hold ${name} at ${operation.path}, and its extraProperties are off.`,
        ),
      );
    }
    return (await connector.write?.(writes, signal)) ?? [];
  };
  return { ...connector, write };
}

function readingExtras(
  connector: CheckedConnector,
  store: Store,
  rows: ExtraRows,
): Partial<CheckedConnector> {
  const { getMany, search } = connector;

  async function mergeAll(paths: readonly Path[], documents: readonly (CheckedDocument | undefined)[]) {
    if (!documents.some(Boolean)) return [...documents];

    const nodes = paths.map((path, i) => ({ path, id: documents[i]?.id }));
    const found = await store.read((snapshot) => rows.getMany(snapshot, nodes));
    return documents.map((document, i) => document && merge(document, found[i]));
  }

  const get: CheckedConnector["get"] = async (path, signal) =>
    (await mergeAll([path], [await connector.get(path, signal)]))[0];

  const list: CheckedConnector["list"] = async (path, request, signal) => {
    const page = await connector.list(path, request, signal);
    if (!page?.children.some(({ document }) => document)) return page;

    const found = await store.read((snapshot) => rows.ofChildren(snapshot, path, page.children));
    const children = page.children.map((child, i) => {
      const [{ name, index, document }, row] = [child, found[i]];
      return document && row ? { name, index, document: merge(document, row) } : child;
    });
    return { children, next: page.next };
  };

  /** The source's filter cannot see extras, so every node that has some is a candidate as well. */
  async function searchWithExtras(
    request: SearchRequest,
    signal: AbortSignal,
  ): Promise<CheckedSearch | undefined> {
    const extended = await pathsWithExtras(request, signal);
    if (extended.size === 0) return search?.(request, signal);

    const result = await search?.({ ...request, order: undefined, limit: undefined }, signal);
    async function* matches(found: AsyncIterable<CheckedMatch>): AsyncIterable<CheckedMatch> {
      for await (const match of found) if (!extended.has(match.path.toString())) yield match;
      for (const path of extended.values()) {
        const document = await get(path, signal);
        if (document) yield { path, document };
      }
    }
    return result && { ...result, exact: false, ordered: false, matches: matches(result.matches) };
  }

  async function pathsWithExtras({ scope }: SearchRequest, signal: AbortSignal): Promise<Map<string, Path>> {
    const paths: (Path | undefined)[] = [];
    const ids: string[] = [];
    await store.read(async (snapshot) => {
      for await (const { row } of rows.within(snapshot, scope.path)) paths.push(Path.parse(row.path));
      for await (const { row } of rows.withIds(snapshot)) ids.push(row.id ?? "");
    });
    for (const id of ids) paths.push(await connector.locate?.(id, signal));

    const inside = paths
      .filter((path) => path !== undefined)
      .filter((path) => inScope(scope, path) && !path.equals(scope.path));
    return new Map(inside.map((path) => [path.toString(), path]));
  }

  return {
    get,
    list,
    getMany: getMany && (async (paths, signal) => mergeAll(paths, await getMany(paths, signal))),
    search: search && searchWithExtras,
  };
}
