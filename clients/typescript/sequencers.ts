import type { Path } from "../../model/path.js";
import { dateFromWire } from "../../proto/convert/time.js";
import * as wire from "../../proto/gen/graftway/v1/sequencer_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";

/** A configured rule, with how many of its files are in each state. */
export interface SequencerRule extends Readonly<Record<SequencedFile["state"], number>> {
  readonly sequencer: string;
  readonly input: string;
  readonly output: string;
  /** It is looking for files, so more may become pending. */
  readonly scanning: boolean;
  /** Parts of the input that cannot be read now. */
  readonly problems: readonly string[];
}

export interface SequencedFile {
  readonly sequencer: string;
  readonly input: string;
  readonly output: string;
  /** `waiting` is held up by something other than the file, and is tried again by itself. */
  readonly state: "pending" | "running" | "waiting" | "done" | "failed";
  /** Why it failed, or what it waits for. */
  readonly message?: string;
  readonly warnings: readonly string[];
  readonly nodeCount: number;
  /** When it became due, or when it was done or failed. */
  readonly updated?: Date;
}

export interface SequencingOptions extends CallOptions {
  /** Take in the files that are done as well. */
  readonly all?: boolean;
}

const service = wire.SequencerServiceService;

const STATES = new Map<wire.SequencingState, SequencedFile["state"]>([
  [wire.SequencingState.RUNNING, "running"],
  [wire.SequencingState.WAITING, "waiting"],
  [wire.SequencingState.DONE, "done"],
  [wire.SequencingState.FAILED, "failed"],
]);

/** How far the gateway is with turning files into nodes. */
export class Sequencers {
  constructor(private readonly connection: Connection) {}

  async rules(options?: CallOptions): Promise<SequencerRule[]> {
    const { workspace } = this.connection;
    const reply = await this.connection.callWithRetry(service.listSequencerRules, { workspace }, options);
    return reply.rules;
  }

  /** The files at and below a path that are due, have failed or have warnings. */
  async *files(
    path: string | Path = "/",
    options: SequencingOptions = {},
  ): AsyncGenerator<SequencedFile, void, undefined> {
    const request = { path: String(path), all: options.all ?? false, workspace: this.connection.workspace };
    for await (const { file } of this.connection.stream(service.listSequencedFiles, request, options)) {
      if (file) yield fileOf(file);
    }
  }

  /** Has the failed files at and below a path sequenced again, and says how many they are. */
  async retry(path: string | Path = "/", options: SequencingOptions = {}): Promise<number> {
    const request = { path: String(path), all: options.all ?? false, workspace: this.connection.workspace };
    const { fileCount } = await this.connection.callWithRetry(service.retrySequencing, request, options);
    return fileCount;
  }

  /** Waits until no rule is scanning, and no file is pending or running. Files may have failed, or be waiting. */
  async settled(options: CallOptions = {}): Promise<SequencerRule[]> {
    for (let round = 0; ; round++) {
      const rules = await this.rules(options);
      if (!rules.some(isBusy)) return rules;
      await this.connection.pause(Math.floor(round / 10), options.signal);
    }
  }
}

function isBusy({ scanning, pending, running }: SequencerRule): boolean {
  return scanning || pending + running > 0;
}

function fileOf({ state, message, updateTime, ...file }: wire.SequencedFile): SequencedFile {
  return {
    ...file,
    state: STATES.get(state) ?? "pending",
    message: message || undefined,
    updated: updateTime && dateFromWire(updateTime),
  };
}
