import pMap from "p-map";
import type { CheckedConnector, CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import type { Path } from "../../../model/path.js";
import type { Source } from "./source.js";

/** The most paths in one `getMany`. */
export const MAX_BATCH = 1000;
/** For a connector without `getMany`. */
export const PARALLEL_GETS = 16;

type Documents = (CheckedDocument | undefined)[];

/** Many documents, past the cache, as one call to the source. The timeout applies to each round trip. */
export async function getDocuments(
  source: Source,
  paths: readonly Path[],
  caller: AbortSignal | undefined,
): Promise<Documents> {
  if (paths.length === 0) return [];
  return source.call(caller, (connector, signal, deadline) =>
    getFrom(connector, paths, signal, () => deadline.restart()),
  );
}

/** Many documents in as few round trips as a connector allows. `answered` is told of each. */
export async function getFrom(
  connector: CheckedConnector,
  paths: readonly Path[],
  signal: AbortSignal,
  answered?: () => void,
): Promise<Documents> {
  const { getMany } = connector;
  if (!getMany || paths.length === 1) {
    const get = async (path: Path): Promise<CheckedDocument | undefined> => {
      if (isPauseDue()) await pause();
      signal.throwIfAborted();
      return connector.get(path, signal).finally(answered);
    };
    return pMap(paths, get, { concurrency: PARALLEL_GETS });
  }

  const documents: Documents = [];
  for (let start = 0; start < paths.length; start += MAX_BATCH) {
    documents.push(...(await getMany(paths.slice(start, start + MAX_BATCH), signal)));
    answered?.();
  }
  return documents;
}
