import { randomBytes } from "node:crypto";
import { setMaxListeners } from "node:events";
import { GraftwayError } from "../../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { type Call, type Caller, refuseHiddenWorkspace } from "../../base/call.js";
import type { Credentials } from "./identity.js";
import { RoleCaller } from "./role-caller.js";

/** An RPC, or the HTTP endpoint that does the same. */
export interface MethodInfo {
  /** It labels metrics, so it must never come from a request. */
  readonly name: string;
  /** Writes are logged. */
  readonly effect: "read" | "write" | "metrics";
  /** An endless stream, such as a watch, never finishes by itself, so a shutdown aborts it. */
  readonly kind: "unary" | "stream" | "endless";
}

/** Any other name counts as a write, so that a new method cannot be left out of the log. */
const READS = /^(Get|BatchGet|List|Read|Watch|Query|Export)/;

export function methodInfoOf(name: string, kind: MethodInfo["kind"]): MethodInfo {
  return { name, effect: READS.test(name) ? "read" : "write", kind };
}

/** What admission control needs of a request, whether it came by gRPC or by HTTP. */
export interface IncomingRequest extends Credentials {
  peer(): string;
  /** Calls the listener when the client has gone, at once if that has happened. A request takes one listener. */
  onCancel(listener: () => void): void;
}

const CANCELLED = new GraftwayError("cancelled", "The call was cancelled, or its deadline passed.");
const NOBODY = new RoleCaller("unknown", [], []);
const VALID_ID = /^[\w.:/+=@-]{1,128}$/;
const MAX_NOTED_PATHS = 20;
const MAX_NOTED_LENGTH = 1000;

const ID_PREFIX = randomBytes(6).toString("hex");
let idCount = 0;

export function requestIdOf(given: string | undefined): string {
  return given !== undefined && VALID_ID.test(given) ? given : `${ID_PREFIX}-${(++idCount).toString(36)}`;
}

/** A client's call. Its signal and its id are made lazily, because a cache hit needs neither. */
export class ServedCall implements Call {
  caller: Caller = NOBODY;
  workspace = DEFAULT_WORKSPACE;
  /** For the log: the first few paths at which it asked to change something. */
  paths: Set<string> | undefined;
  /** It is also set if only one operation of a partial commit was forbidden. */
  wasRefused = false;

  #controller: AbortController | undefined;
  #requestId: string | undefined;
  #isAnswered = false;

  constructor(
    readonly method: MethodInfo,
    readonly request: IncomingRequest,
  ) {}

  get signal(): AbortSignal {
    return this.#listen().signal;
  }

  get requestId(): string {
    return (this.#requestId ??= requestIdOf(this.request.header("x-request-id")));
  }

  useWorkspace(name: string): void {
    this.workspace = name || DEFAULT_WORKSPACE;
    refuseHiddenWorkspace(this);
  }

  notePermissionCheck(workspace: string, path: Path, isGranted: boolean): void {
    const place = workspace === this.workspace ? path.toString() : `${workspace}:${path}`;
    this.paths ??= new Set();
    if (this.paths.size < MAX_NOTED_PATHS) this.paths.add(place.slice(0, MAX_NOTED_LENGTH));
    this.wasRefused ||= !isGranted;
  }

  abort(reason: GraftwayError): void {
    this.#listen().abort(reason);
  }

  /** A transport may report "cancelled" after any call. That must not abort loads which an answered call left running. */
  markAnswered(): void {
    this.#isAnswered = true;
  }

  #listen(): AbortController {
    if (this.#controller) return this.#controller;

    const controller = (this.#controller = new AbortController());
    setMaxListeners(0, controller.signal);
    this.request.onCancel(() => {
      if (!this.#isAnswered) controller.abort(CANCELLED);
    });
    return controller;
  }
}
