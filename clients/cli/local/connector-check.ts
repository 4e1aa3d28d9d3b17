import { CallSite } from "../../../connectors/sdk/call-site.js";
import type { Connector } from "../../../connectors/sdk/connector.js";
import type { ConnectorLog } from "../../../connectors/sdk/define.js";
import { checkConformance, type RuleResult } from "../../../connectors/sdk/testing/index.js";
import { withinTime } from "../../../connectors/sdk/testing/time-limit.js";
import { loadConfig } from "../../../gateway/app/config/load.js";
import type { Config } from "../../../gateway/app/config/schema.js";
import type { SourceConfig } from "../../../gateway/sources/connections/settings.js";
import { GraftwayError, quote, redact } from "../../../model/error.js";
import { type Lines, printable, warn } from "../output.js";

export interface CheckOptions {
  readonly config: string;
  readonly write?: string;
  readonly property?: string;
  readonly start?: string;
  readonly maxNodes?: number;
  readonly rule?: readonly string[];
  readonly json?: boolean;
}

/** Even a source that may take for ever must not hang the check. */
const MAX_TIMEOUT = 600_000;
const EXIT_GRACE = 1000;

const MARKS = { passed: "ok", failed: "FAILED", "not-applicable": "n/a" };

/** Runs the conformance kit on one source and prints the results. True if no rule failed. */
export async function checkSource(name: string, options: CheckOptions): Promise<boolean> {
  const config = await loadConfig(options.config);
  const source = sourceIn(config, name, options);
  const label = `source "${name}" (connector ${source.definition.name})`;
  const timeout = Math.min(source.timeout || MAX_TIMEOUT, MAX_TIMEOUT);

  const interrupted = new AbortController();
  const interrupt = (): void =>
    interrupted.abort(new GraftwayError("cancelled", "The check was interrupted."));
  process.once("SIGINT", interrupt);

  let connector: Connector | undefined;
  try {
    connector = await attempt(label, "open", timeout, async (signal) =>
      source.definition.open(source.checkedOptions, {
        source: name,
        directory: config.directory,
        log: LOG,
        signal,
      }),
    );
    const results = await checkConformance(connector, {
      label,
      timeout,
      scratch: options.write,
      property: options.property,
      start: options.start,
      maxNodes: options.maxNodes,
      rules: options.rule,
      signal: interrupted.signal,
      // The console outlives a closed pipe, so that `| head` cannot end the run before it has cleaned up.
      onResult: (result) => console.log(printable(options.json ? JSON.stringify(result) : linesOf(result))),
    });

    if (!options.json) console.log(summaryOf(results, options));
    return results.every(({ status }) => status !== "failed");
  } finally {
    process.off("SIGINT", interrupt);
    await attempt(label, "close", timeout, async () => connector?.close?.()).finally(exitSoon);
  }
}

function sourceIn({ sources }: Config, name: string, options: CheckOptions): SourceConfig {
  const source = Object.hasOwn(sources, name) ? sources[name] : undefined;
  if (!source) {
    const known = Object.keys(sources).join(", ") || "none";
    throw new GraftwayError("not-found", `${options.config} has no source ${quote(name)}. It has: ${known}.`);
  }
  if (options.write !== undefined && !source.writable) {
    throw new GraftwayError(
      "refused",
      `The source "${name}" is read-only. Set writable: true in ${options.config}, or leave out --write.`,
    );
  }
  return source;
}

function attempt<Result>(
  label: string,
  method: string,
  timeout: number,
  run: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  return withinTime(timeout, `the ${label} to ${method}`, (signal) =>
    run(signal).catch((error: unknown) => {
      throw new CallSite(label, method).failure(error);
    }),
  );
}

/** A plugin that leaves a timer or a socket open would otherwise keep the command from ending. */
function exitSoon(): void {
  setTimeout(() => process.exit(), EXIT_GRACE).unref();
}

const LOG: ConnectorLog = {
  debug: () => undefined,
  info: () => undefined,
  warn: (message) => warn(redact(message)),
  error: (message) => warn(redact(message)),
};

function linesOf({ rule, summary, status, detail = "" }: RuleResult): Lines {
  const start = `${MARKS[status].padEnd(7)} ${rule.padEnd(20)}`;
  if (status === "failed") return [`${start} ${summary}`, `${" ".repeat(8)}${detail}`];
  return `${start} ${status === "passed" ? summary : detail}`;
}

function summaryOf(results: readonly RuleResult[], { write }: CheckOptions): string {
  const count = (wanted: RuleResult["status"]): number =>
    results.filter(({ status }) => status === wanted).length;
  const counts = `${count("passed")} passed, ${count("failed")} failed, ${count("not-applicable")} not applicable.`;
  return `\n${counts}${write === undefined ? " Nothing was written: --write PATH tests writing too." : ""}`;
}
