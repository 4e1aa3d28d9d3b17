import type { Logger } from "pino";
import pMap from "p-map";
import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import { within } from "../../base/waiting.js";
import type { SourcesConfig } from "../../sources/connections/settings.js";
import type { Source } from "../../sources/connections/source.js";
import type { Sources } from "../../sources/connections/sources.js";
import type { Federation } from "../federation/federation.js";
import type { Projection } from "../federation/projection.js";
import { enclosingOf } from "./layout.js";

/** Whether the gateway starts must not depend on a source that is down or slow. */
const MAX_WAIT = 3000;
const PARALLEL_CALLS = 16;

/** A projection, and the path in the enclosing source that it would hide. */
interface HiddenChild {
  readonly path: Path;
  readonly source: string;
  readonly covered: Path;
}

/** Refuses projections that a configuration adds over nodes of its sources. The own tree has a check of its own. */
export async function refuseHiddenChildren(
  { added, all }: { added: readonly Projection[]; all: readonly Projection[] },
  config: SourcesConfig,
  { sources, clock }: { sources: Sources; clock: Clock },
): Promise<void> {
  const covers = coversOf(added, all);
  const checks = [...new Set(covers.map(({ source }) => source))].map((name) =>
    sources.borrow(name, config, async (source) => {
      const inSource = covers.filter((cover) => cover.source === name);
      const checked = pMap(
        inSource,
        async ({ path, covered }) => {
          if (!(await exists(source, covered))) return;
          const message = `${quote(path.toString())} already exists in the source "${name}". Mount under another alias.`;
          throw new GraftwayError("already-exists", message);
        },
        { concurrency: PARALLEL_CALLS },
      );
      await within(clock, MAX_WAIT, checked);
    }),
  );
  await Promise.all(checks);
}

/** Logs each configured projection over a node that appeared later, or whose source did not answer at the time. */
export async function warnOfHiddenChildren(
  federation: Federation,
  sources: Sources,
  log: Logger,
): Promise<void> {
  for (const { path, source: name, covered } of coversOf(federation.configured, federation.projections)) {
    const source = sources.byId(name);
    if (source && (await exists(source, covered)))
      log.warn(`The projection at ${path} hides ${name}:${covered}. Give it another alias to show both.`);
  }
}

function coversOf(projections: readonly Projection[], all: readonly Projection[]): HiddenChild[] {
  return projections.flatMap(({ workspace, path }) => {
    const outer = enclosingOf(
      path.ancestor(1),
      all.filter((other) => other.workspace === workspace),
    );
    if (!outer || outer.source === LOCAL) return [];
    return [{ path, source: outer.source, covered: path.rebase(outer.path, outer.externalPath) }];
  });
}

async function exists(source: Source, path: Path): Promise<boolean> {
  const found = source.call(source.closing, (connector, signal) => connector.get(path, signal));
  return (await found.catch(() => undefined)) !== undefined;
}
