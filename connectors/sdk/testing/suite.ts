import { Binary } from "../../../model/binary.js";
import { GraftwayError, hasKind, messageOf } from "../../../model/error.js";
import { DATA } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import type { Connector } from "../connector.js";
import type { WriteOperation } from "../write.js";
import { accepts, describeError, needs, NotApplicable, type Rule, type RuleContext } from "./rule.js";
import { creation, sampleBytes, Scratch, type Shape } from "./scratch.js";
import { Source } from "./source.js";
import { type Found, survey } from "./survey.js";

export interface SuiteOptions {
  /**
   * Lets the kit write, and only below this path: a folder, collection, table or bucket. It must be empty or
   * absent, and is left as it was found. Without it, the rules about writing are not applicable.
   */
  readonly scratch?: Path | string;
  /** A string property that nodes below `scratch` can hold, where the schema is fixed. Default: `text`. */
  readonly property?: string;
  /** Where exploring starts. Default: the root. */
  readonly start?: Path | string;
  /** How many of the source's own nodes to look at. Default: 200. */
  readonly maxNodes?: number;
  /** How long to wait for one call or event, in milliseconds. Default: 10,000. */
  readonly timeout?: number;
  /** What messages call the connector. */
  readonly label?: string;
}

export interface RuleResult {
  readonly rule: string;
  readonly summary: string;
  readonly status: "passed" | "failed" | "not-applicable";
  /** What went wrong, or why the rule does not apply. */
  readonly detail?: string;
}

const SAMPLE_NODES = 5;
const SAMPLE_BYTES = 200_000;

/** Checks rules against one open connector, one at a time. */
export class Suite {
  readonly #source: Source;
  readonly #scratchPath: Path | undefined;
  #madeScratch = false;
  #shape: Shape | undefined;
  #whyNoWriting = "No scratch path was given, so nothing is written.";
  #existing: Found[] | undefined;

  private constructor(
    connector: Connector,
    private readonly options: SuiteOptions,
  ) {
    this.#source = new Source(connector, options.label ?? "connector", options.timeout ?? 10_000);
    this.#scratchPath = options.scratch === undefined ? undefined : absolute(options.scratch);
    if (!this.#source.connector.write) this.#whyNoWriting = "The connector has no write.";
  }

  /** Throws if the scratch path cannot be used. */
  static async open(connector: Connector, options: SuiteOptions = {}): Promise<Suite> {
    const suite = new Suite(connector, options);
    if (options.start !== undefined && !(await suite.#source.get(absolute(options.start)))) {
      throw new GraftwayError("not-found", `The source has nothing at ${options.start} to start from.`);
    }

    try {
      if (suite.#scratchPath) await suite.#prepare(suite.#scratchPath);
    } catch (error) {
      await suite.close().catch(() => undefined);
      throw error;
    }
    return suite;
  }

  async check(rule: Rule): Promise<RuleResult> {
    const { name, summary } = rule;
    const scratch =
      this.#scratchPath && this.#shape && new Scratch(this.#source, this.#scratchPath, this.#shape);

    let outcome = await outcomeOf(() => rule.check(this.#contextOf(scratch)));
    try {
      await scratch?.clean();
    } catch (error) {
      this.#shape = undefined;
      this.#whyNoWriting = `The scratch path could not be cleaned after the rule "${name}".`;
      const detail = `${this.#whyNoWriting} Empty it by hand. ${describeError(error)}`;
      outcome = {
        status: "failed",
        detail: outcome.status === "failed" ? `${outcome.detail ?? ""} ${detail}` : detail,
      };
    }
    return { rule: name, summary, ...outcome };
  }

  /** Removes the scratch node, if the kit made it and nobody has put anything there. The connector stays open. */
  async close(): Promise<void> {
    const path = this.#scratchPath;
    if (!path || !this.#madeScratch || !(await this.#source.get(path))) return;
    if (await this.#isEmpty(path)) await this.#write({ op: "remove", path });
  }

  #contextOf(scratch: Scratch | undefined): RuleContext {
    return {
      source: this.#source,
      survey: async () => [
        ...(await this.#surveyExisting()),
        ...(scratch ? await this.#surveyNew(scratch) : []),
      ],
      scratch: () => {
        needs(scratch, this.#whyNoWriting);
        return scratch;
      },
    };
  }

  async #surveyExisting(): Promise<Found[]> {
    const { start = Path.root, maxNodes = 200 } = this.options;
    if (this.#shape && this.#scratchPath?.equals(absolute(start))) return [];

    this.#existing ??= await survey(this.#source, absolute(start), maxNodes, this.#scratchPath);
    return this.#existing;
  }

  /** Gives the rules about reading something to read, even in an empty source. */
  async #surveyNew(scratch: Scratch): Promise<Found[]> {
    for (let i = 1; i <= SAMPLE_NODES; i++) await scratch.add(`sample ${i}`);

    const file = scratch.fresh();
    if (await scratch.holds(file, DATA)) {
      await accepts(
        scratch.write(creation(file, { [DATA]: new Binary({ data: sampleBytes(SAMPLE_BYTES) }) })),
      );
    }
    return survey(this.#source, scratch.path, 2 * SAMPLE_NODES);
  }

  async #prepare(path: Path): Promise<void> {
    if (!this.#source.connector.write) {
      throw new GraftwayError("refused", `The connector has no write, so it cannot be tested at ${path}.`);
    }

    if (!(await this.#source.get(path))) {
      await this.#makeScratch(path);
    } else if (!(await this.#isEmpty(path))) {
      throw new GraftwayError(
        "refused",
        `The scratch path ${path} has children. Give an empty or a new one.`,
      );
    }
    this.#shape = await this.#findShape(path);
  }

  async #makeScratch(path: Path): Promise<void> {
    try {
      await this.#write(creation(path, {}));
      this.#madeScratch = true;
    } catch (error) {
      const advice = "Give a path whose parent exists, or make an empty one first.";
      throw new GraftwayError(
        "refused",
        `Cannot make the scratch path ${path}: ${messageOf(error)} ${advice}`,
      );
    }
  }

  /** Tries each kind of plain node until the source takes one. */
  async #findShape(path: Path): Promise<Shape | undefined> {
    const { property = "text" } = this.options;
    const shapes = ["node-", ""].flatMap((prefix) => [
      { prefix, property },
      { prefix, property: DATA },
    ]);
    this.#whyNoWriting = `Nodes below ${path} hold neither "${property}" nor "${DATA}". Name a string property that they hold.`;

    for (const shape of shapes) {
      const scratch = new Scratch(this.#source, path, shape);
      const node = scratch.fresh();
      try {
        if (!(await scratch.holds(node, shape.property))) continue;
        await scratch.add("probe", node);
      } catch (error) {
        // Any other fault is for the rules to report.
        if (!hasKind(error, "refused", "invalid")) return shape;
        this.#whyNoWriting = `The source takes no plain node below ${path}: ${messageOf(error)}`;
        continue;
      } finally {
        await scratch.clean();
      }
      return shape;
    }
    return undefined;
  }

  async #isEmpty(path: Path): Promise<boolean> {
    return (await this.#source.children(path, { limit: 1, atMost: 1 })).length === 0;
  }

  async #write(operation: WriteOperation): Promise<void> {
    const { connector } = this.#source;
    await this.#source.call(`the ${operation.op} of ${operation.path}`, async (signal) =>
      connector.write?.([operation], signal),
    );
  }
}

async function outcomeOf(check: () => Promise<void>): Promise<Pick<RuleResult, "status" | "detail">> {
  try {
    await check();
    return { status: "passed" };
  } catch (error) {
    if (error instanceof NotApplicable) return { status: "not-applicable", detail: error.message };
    if (hasKind(error, "refused"))
      return { status: "not-applicable", detail: `Refused: ${messageOf(error)}` };
    return { status: "failed", detail: describeError(error) };
  }
}

function absolute(path: Path | string): Path {
  return Path.parse(String(path)).canonicalize();
}
