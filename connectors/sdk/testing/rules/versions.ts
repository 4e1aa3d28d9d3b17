import { hasKind } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import type { WriteOperation } from "../../write.js";
import { describeError, ensure, ensureFails, failureOf, needs, type Rule } from "../rule.js";
import type { Source } from "../source.js";

const RACERS = 8;

async function versionOf(source: Source, path: Path): Promise<string> {
  const { version } = await source.existing(path);
  needs(version, "The source's documents have no version.");
  return version;
}

const versions: Rule = {
  name: "versions",
  summary: "every change gives a new version, however small or quick",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const path = await scratch.add("v0");
    const seen = new Set([await versionOf(source, path)]);

    async function ensureNewVersion(after: string): Promise<void> {
      const version = await versionOf(source, path);
      ensure(!seen.has(version), `After ${after}, ${path} has a version that it had with other content.`);
      seen.add(version);
    }

    for (const text of ["v1", "v2", "v3"]) {
      await scratch.writeAll([scratch.patching(path, text)]);
      await ensureNewVersion("a patch");
    }
    await scratch.write({ op: "remove", path });
    await scratch.add("v4", path);
    await ensureNewVersion("a remove and a create");
  },
};

const conflicts: Rule = {
  name: "version-conflicts",
  summary: "a write with an old version is a conflict, and changes nothing",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const path = await scratch.add("old");
    const version = await versionOf(source, path);
    await scratch.write(scratch.patching(path, "newer", version));

    const stale: WriteOperation[] = [
      scratch.patching(path, "lost", version),
      { op: "move", path, to: scratch.fresh(), version },
      { op: "reorder", path, version },
      { op: "remove", path, version },
    ];
    for (const operation of stale) {
      const what = `A ${operation.op} of ${path} with an old version`;
      const error = await failureOf(ensureFails(scratch.write(operation), "conflict", what));
      ensure(!error || hasKind(error, "refused"), describeError(error));
      await scratch.ensureText(path, "newer", `After a ${operation.op} with an old version`);
    }

    await scratch.write({ op: "remove", path, version: await versionOf(source, path) });
    await source.ensureAbsent(path, "it was removed with its current version");
  },
};

const race: Rule = {
  name: "version-race",
  summary: "of simultaneous writes with one version, exactly one wins",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const path = await scratch.add("start");
    const version = await versionOf(source, path);

    const texts = Array.from({ length: RACERS }, (_, i) => `racer ${i}`);
    const errors = await Promise.all(
      texts.map((text) => failureOf(scratch.writeAll([scratch.patching(path, text, version)]))),
    );
    for (const error of errors) {
      needs(!hasKind(error, "refused"), describeError(error));
      ensure(
        !error || hasKind(error, "conflict"),
        `A loser must get a "conflict", but: ${describeError(error)}`,
      );
    }

    const winners = texts.filter((_, i) => !errors[i]);
    ensure(
      winners.length === 1,
      `${winners.length} of ${RACERS} patches of ${path} with one version succeeded.`,
    );
    await scratch.ensureText(path, winners.join(), "After the race");
  },
};

export const VERSION_RULES = [versions, conflicts, race];
