import { resolve } from "node:path";
import { type ByteRange, type Child, defineConnector, GraftwayError, z } from "graftway/connector";
import { Git } from "./git.js";
import { documentOf, entriesOf, nameOf, type Place, placeOf, TOP } from "./places.js";

/** A Git repository, read-only: /branches/NAME, /tags/NAME and /commits/SHA are commits, with their files below. */
export default defineConnector({
  name: "git",
  options: z.strictObject({ repository: z.string().describe("A work tree or a bare repository.") }),

  async open({ repository }, context) {
    const git = new Git(resolve(context.directory, repository));
    // Fails now, in git's own words, if this is no repository.
    await git.refs("refs/heads/", context.signal);

    return {
      async get(path, signal) {
        const place = await placeOf(git, path, signal);
        return place && documentOf(place);
      },

      async list(path, { limit, token = "0" }, signal) {
        if (!/^\d{1,9}$/.test(token)) throw new GraftwayError("invalid", "The page token is damaged.");

        const place = await placeOf(git, path, signal);
        if (!place) return undefined;

        // One more than was asked for tells whether there is another page.
        const start = Number(token);
        const children = await childrenOf(git, place, start, limit + 1, signal);
        return {
          children: children.slice(0, limit),
          next: children.length > limit ? `${start + limit}` : undefined,
        };
      },

      async read(path, property, range, signal) {
        const place = await placeOf(git, path, signal);
        if (place?.kind !== "entry" || place.entry.kind !== "blob" || property !== "jcr:data")
          return undefined;
        return within(range, git.blob(place.entry.sha, signal));
      },
    };
  },
});

async function childrenOf(
  git: Git,
  place: Place,
  start: number,
  count: number,
  signal: AbortSignal,
): Promise<Child[]> {
  const child = (name: string, found: Place): Child => ({ name, ...documentOf(found) });

  switch (place.kind) {
    case "root":
      return [...TOP].slice(start, start + count).map(([name, top]) => child(name, top));
    case "commits": {
      const commits = await git.history(start, count, signal);
      return commits.map((commit) => child(commit.sha, { kind: "commit", commit }));
    }
    case "refs": {
      const refs = [...(await git.refs(place.prefix, signal))].slice(start, start + count);
      const commits = await git.commits(
        refs.map(([, sha]) => sha),
        signal,
      );
      return refs.map(([rawName, sha]) => {
        const commit = commits.get(sha);
        return commit ? child(nameOf(rawName), { kind: "commit", commit }) : nameOf(rawName);
      });
    }
    default: {
      const entries = (await entriesOf(git, place, signal)).slice(start, start + count);
      return entries.map((entry) => child(nameOf(entry.rawName), { kind: "entry", entry }));
    }
  }
}

/** Git cannot seek in a blob, so the bytes before the range are read and dropped. */
async function* within(
  { offset, length = Infinity }: ByteRange,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<Buffer> {
  let position = 0;
  for await (const chunk of chunks) {
    yield chunk.subarray(Math.max(offset - position, 0), offset + length - position);

    position += chunk.length;
    if (position >= offset + length) return;
  }
}
