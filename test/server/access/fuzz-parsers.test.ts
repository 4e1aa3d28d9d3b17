import fc from "fast-check";
import { expect, it } from "vitest";
import { parsePageToken, printPageToken } from "../../../gateway/tree/federation/page-token.js";
import { parseResumeToken } from "../../../gateway/tree/watch/resume-token.js";
import { parseKey } from "../../../model/key.js";
import { BUILT_IN_NAMESPACES } from "../../../model/name.js";
import { Path } from "../../../model/path.js";
import { parseQuery } from "../../../model/query/parser/parse.js";
import { parseCnd } from "../../../model/types/parse-cnd.js";
import { CND, mangled, PATHS, RUNS, STATEMENTS } from "./mangling.js";

const cursor = {
  phase: "source",
  token: "abc",
  limit: 100,
  done: 3,
  last: "a",
  next: "b",
  pages: 1,
} as const;
const pageToken = printPageToken(Path.root, cursor);
const pageTokens = fc.oneof(
  mangled([pageToken]),
  mangled([Buffer.from(pageToken, "base64url").toString()]).map((json) =>
    Buffer.from(json).toString("base64url"),
  ),
);

it.each([
  ["path", mangled(PATHS), (text) => Path.parse(text, BUILT_IN_NAMESPACES).canonicalize().toString()],
  ["key", mangled(["docs:/a/b[2]", "local:00000000-0000-4000-8000-000000000000"]), parseKey],
  ["query", mangled(STATEMENTS), parseQuery],
  ["CND", mangled([CND]), parseCnd],
  ["page token", pageTokens, (text) => parsePageToken(Path.root, text)],
  ["resume token", mangled(["0123abcd.4567cdef.12.7.c3"]), parseResumeToken],
])("the %s parser gives a result or a short, clean error", (_, texts, parse) => {
  const outcomes = new Set();

  const check = (text) => {
    try {
      parse(text);
      outcomes.add("parsed");
    } catch (error) {
      if (error.kind !== "invalid" && error.kind !== "exhausted") throw error;
      expect(error.message.length).toBeLessThan(2000);
      outcomes.add("refused");
    }
  };
  fc.assert(fc.property(texts, check), { numRuns: 40 * RUNS });

  expect(outcomes).toEqual(new Set(["parsed", "refused"]));
});
