import { addAbortSignal, Readable } from "node:stream";
import { paced } from "../../model/async/steps.js";
import type { ByteRange } from "../../model/binary.js";
import { CallSite } from "./call-site.js";
import {
  fault,
  fieldsOf,
  isAbsent,
  isIterable,
  iterableOf,
  mustBe,
  optionalFlag,
  optionalText,
  pathOf,
} from "./check-fields.js";
import {
  checkChange,
  checkDocuments,
  checkHeld,
  checkMatch,
  checkOptionalDocument,
  checkPage,
  checkWrites,
} from "./check-results.js";
import type { CheckedConnector, CheckedSearch } from "./checked-connector.js";
import type { WatchListener } from "./connector.js";
import type { SearchRequest } from "./search.js";

type Method = (...parameters: unknown[]) => unknown;

/**
 * Wraps what a plugin's `open` returned, so that its host can trust every answer. A wrong shape is an
 * `internal` error and a stray exception an `unavailable` one; both carry the label, which reads like
 * `source "crm" (connector crm)`. Deadlines are left to the host.
 */
export function checkConnector(connector: unknown, label: string): CheckedConnector {
  const methods = new CallSite(label, "open").checked(connector, methodsOf);
  const { get, list, locate, realPath, getMany, read, write, isAtomic, holds, watch, search, close } =
    methods;
  const keepIds = locate !== undefined;

  const checked: { -readonly [Name in keyof CheckedConnector]: CheckedConnector[Name] } = {
    get: (path, signal) =>
      new CallSite(label, "get", signal, path).ask(
        () => get(path, signal),
        (answer) => paced(checkOptionalDocument(answer, keepIds), { signal }),
      ),
    list: (path, { isUncached: _, ...page }, signal) =>
      new CallSite(label, "list", signal, path).ask(
        () => list(path, page, signal),
        (answer) => paced(checkPage(answer, page, keepIds), { signal }),
      ),
  };

  if (locate) {
    checked.locate = (id, signal) =>
      new CallSite(label, "locate", signal).ask(
        () => locate(id, signal),
        (answer) => (isAbsent(answer) ? undefined : pathOf(answer, "The result")),
      );
  }
  if (realPath) {
    checked.realPath = (path, signal) =>
      new CallSite(label, "realPath", signal, path).ask(
        () => realPath(path, signal),
        (answer) => pathOf(answer, "The result"),
      );
  }
  if (getMany) {
    checked.getMany = (paths, signal) =>
      new CallSite(label, "getMany", signal).ask(
        () => getMany(paths, signal),
        (answer) => paced(checkDocuments(answer, paths.length, keepIds), { signal }),
      );
  }
  if (read) {
    checked.read = (path, property, range, signal) => {
      const site = new CallSite(label, "read", signal, path);
      return site.ask(
        () => read(path, property, range, signal),
        (answer) => checkBytes(answer, range, site, signal),
      );
    };
  }
  if (write) {
    checked.countsApplied = methods.countsApplied;
    checked.write = (operations, signal) =>
      new CallSite(label, "write", signal, operations[0]?.path).ask(
        () => write(operations, signal),
        (answer) => checkWrites(answer, operations, keepIds),
      );
  }
  if (isAtomic) {
    checked.isAtomic = (operations) =>
      new CallSite(label, "isAtomic").ask(
        () => isAtomic(operations),
        (answer) => optionalFlag(answer, "The result") ?? false,
      );
  }
  if (holds) {
    checked.holds = (path, properties) =>
      new CallSite(label, "holds", undefined, path).ask(
        () => holds(path, properties),
        (answer) => checkHeld(answer, properties),
      );
  }
  if (watch) {
    checked.watchesOnDemand = methods.watchesOnDemand;
    checked.watch = (scope, listener, signal) => {
      const site = new CallSite(label, "watch", signal, scope.path);
      return site.ask(() => watch(scope, checkListener(listener, site, signal), signal), ignore);
    };
  }
  if (search) {
    checked.search = (request, signal) => {
      const site = new CallSite(label, "search", signal, request.scope.path);
      return site.ask(
        () => search(request, signal),
        (answer) => checkSearch(answer, request, site, keepIds),
      );
    };
  }
  if (close) checked.close = () => new CallSite(label, "close").ask(close, ignore);

  return checked;
}

function methodsOf(connector: unknown) {
  const fields = fieldsOf(connector, "What open returns");

  function required(name: string): Method {
    const method = fields[name];
    if (typeof method !== "function") throw mustBe(`"${name}"`, "a function", method);
    return (...parameters): unknown => Reflect.apply(method, fields, parameters);
  }

  function optional(name: string): Method | undefined {
    return isAbsent(fields[name]) ? undefined : required(name);
  }

  return {
    get: required("get"),
    list: required("list"),
    locate: optional("locate"),
    realPath: optional("realPath"),
    getMany: optional("getMany"),
    read: optional("read"),
    write: optional("write"),
    isAtomic: optional("isAtomic"),
    holds: optional("holds"),
    watch: optional("watch"),
    search: optional("search"),
    close: optional("close"),
    countsApplied: optionalFlag(fields.countsApplied, '"countsApplied"'),
    watchesOnDemand: optionalFlag(fields.watchesOnDemand, '"watchesOnDemand"'),
  };
}

function ignore(): undefined {
  return undefined;
}

function checkBytes(
  answer: unknown,
  range: ByteRange,
  site: CallSite,
  signal: AbortSignal,
): AsyncIterable<Uint8Array> | undefined {
  if (isAbsent(answer)) return undefined;
  if (!isIterable(answer)) throw mustBe("The result", "a Uint8Array or a stream of them", answer);

  // A stream that nobody has begun to read would otherwise stay open, or crash the process with its error.
  if (answer instanceof Readable) addAbortSignal(signal, answer);

  let total = 0;
  return site.stream(answer instanceof Uint8Array ? [answer] : answer, (chunk) => {
    if (!(chunk instanceof Uint8Array)) throw mustBe("A chunk", "a Uint8Array", chunk);

    total += chunk.length;
    if (range.length !== undefined && total > range.length) {
      throw fault(`It gave more than the ${range.length} bytes that were asked for.`);
    }
    return chunk;
  });
}

/** A malformed change ends the watch, since the host cannot know what it missed. */
function checkListener(listener: WatchListener, site: CallSite, signal: AbortSignal): WatchListener {
  let failed = false;

  function fail(error: unknown): void {
    if (failed || signal.aborted) return;
    failed = true;
    listener.fail(site.failure(error));
  }

  function change(value: unknown, isOwn?: unknown): void {
    if (failed || signal.aborted) return;

    let checked;
    try {
      checked = site.checked(value, checkChange);
    } catch (error) {
      fail(error);
      return;
    }
    if (isOwn === true) listener.change(checked, true);
    else listener.change(checked);
  }

  return { change, fail };
}

function checkSearch(
  answer: unknown,
  { scope }: SearchRequest,
  site: CallSite,
  keepIds: boolean,
): CheckedSearch | undefined {
  if (isAbsent(answer)) return undefined;

  const fields = fieldsOf(answer, "The result");
  const matches = iterableOf(fields.matches, '"matches"');
  return {
    exact: optionalFlag(fields.exact, '"exact"') ?? false,
    ordered: optionalFlag(fields.ordered, '"ordered"') ?? false,
    description: optionalText(fields.description, '"description"'),
    matches: site.stream(matches, (match) => paced(checkMatch(match, scope, keepIds))),
  };
}
