import { randomBytes } from "node:crypto";
import { setMaxListeners } from "node:events";
import { GraftwayError } from "../../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { type Call, type Caller, refuseHiddenWorkspace } from "../../base/call.js";
import type { Credentials } from "./identity.js";
import { RoleCaller } from "./role-caller.js";

/** Something that clients can ask for, by whichever transport. */
export interface Operation {
  /** For logs and metrics, so one of a fixed few. */
  readonly name: string;
  /** Writes are logged. */
  readonly effect: "read" | "write" | "metrics";
  /** An endless stream runs until it is ended, so a shutdown must not wait for it. */
  readonly span: "single" | "stream" | "endless";
}

/** Any other name counts as a write, so that a new method cannot be left out of the log. */
const READS = /^(Get|BatchGet|List|Read|Watch|Query|Export)/;

export function operationOf(name: string, span: Operation["span"]): Operation {
  return { name, effect: READS.test(name) ? "read" : "write", span };
}

/** A request as its transport shows it. */
export interface Arrival extends Credentials {
  peer(): string;
  /** Calls the listener when the client has gone, at once if that has happened. */
  onCancel(listener: () => void): void;
}

const CANCELLED = new GraftwayError("cancelled", "The call was cancelled, or its deadline passed.");
const NOBODY = new RoleCaller("unknown", [], []);
const SANE_ID = /^[\w.:/+=@-]{1,128}$/;
const MAX_NOTED_PATHS = 20;
const MAX_NOTED_LENGTH = 1000;

const ID_PREFIX = randomBytes(6).toString("hex");
let idCount = 0;

export function requestIdOf(given: string | undefined): string {
  return given !== undefined && SANE_ID.test(given) ? given : `${ID_PREFIX}-${(++idCount).toString(36)}`;
}

/** A client's call. Its signal and its id are made only if something needs them, which a cache hit does not. */
export class ServedCall implements Call {
  caller: Caller = NOBODY;
  workspace = DEFAULT_WORKSPACE;
  /** The first paths at which it asked to change something. */
  paths: Set<string> | undefined;
  /** Set too if only one operation of a partial commit was forbidden. */
  wasRefused = false;

  #controller: AbortController | undefined;
  #requestId: string | undefined;
  #isAnswered = false;

  constructor(
    readonly operation: Operation,
    readonly arrival: Arrival,
  ) {}

  get signal(): AbortSignal {
    return this.#listen().signal;
  }

  get requestId(): string {
    return (this.#requestId ??= requestIdOf(this.arrival.header("x-request-id")));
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

  /** A transport may say "cancelled" at the end of every call. Loads that an answered call left running go on. */
  markAnswered(): void {
    this.#isAnswered = true;
  }

  #listen(): AbortController {
    if (this.#controller) return this.#controller;

    const controller = (this.#controller = new AbortController());
    setMaxListeners(0, controller.signal);
    this.arrival.onCancel(() => {
      if (!this.#isAnswered) controller.abort(CANCELLED);
    });
    return controller;
  }
}
