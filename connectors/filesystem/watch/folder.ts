import { basename } from "node:path";
import type { Path } from "../../../model/path.js";
import { below, statOf } from "../disk.js";
import { absentIfMissing, explain } from "../errors.js";
import { Listing } from "../listing.js";
import type { Listings } from "../listings.js";
import { STAT_BATCH } from "../page.js";
import type { Entry, Tree } from "../tree.js";
import { startHints, type StopHints } from "./hints.js";
import { compare, type Known, knownOf, type Verdict } from "./known.js";

/** The steps of one save, such as create and write, fall within this and are looked at once. */
const SETTLE_MS = 15;

/** With more subfolders than this, each is looked up only when something happens to it. */
const MAX_IDENTIFIED_FOLDERS = 1000;

export interface FolderContext {
  readonly tree: Tree;
  readonly listings: Listings;
  readonly pollMs: number | undefined;
  readonly flooded: () => void;
}

export interface FolderObserver {
  changed(folder: WatchedFolder, verdict: Verdict, name: string): void;
  /** An entry became a link, stopped being one, or points somewhere else. */
  relinked(folder: WatchedFolder, name: string): void;
  fail(error: unknown): void;
}

/** One folder under watch. It knows the folder's names, so it can turn the system's hints into changes. */
export class WatchedFolder {
  readonly observers = new Set<FolderObserver>();
  /** Where each link points, shown or not: a dangling link comes to life with its target. */
  readonly links = new Map<string, Path>();
  hasFailed = false;

  /** The names when the watch began. Each is a file unless `#seen` says otherwise; there, `undefined` is absent or hidden. */
  #initial = new Listing([]);
  readonly #seen = new Map<string, Known | undefined>();

  /** Names to look at, and whether each was made, deleted or renamed. */
  #hints = new Map<string, boolean>();
  readonly #garbled = new Set<(name: string) => boolean>();
  #state: "busy" | "idle" | "closed" = "busy";
  #stopHints: StopHints | undefined;

  constructor(
    readonly entry: Entry,
    private readonly context: FolderContext,
  ) {}

  async start(): Promise<void> {
    const { listings, pollMs, flooded } = this.context;
    const { real } = this.entry;

    this.#stopHints = await startHints(real, (await listings.current(real)).listing, pollMs, {
      touched: (name, renamed) => this.hint(name, renamed),
      garbled: (couldBe) => {
        this.#garbled.add(couldBe);
        this.#schedule();
      },
      flooded,
      failed: (error) => this.#fail(error),
    });

    // Only names read after the watch went live are sure to be complete. An unchanged folder is not read twice.
    this.#initial = (await listings.current(real)).listing;
    const [folders, others] = [this.#initial.namesOf("folder"), this.#initial.namesOf("other")];

    for (const name of folders)
      this.#remember(name, this.#shows(name, "folder") ? { kind: "folder" } : undefined);
    await inBatches([...folders.slice(0, MAX_IDENTIFIED_FOLDERS), ...others], async (name) => {
      const { known, target } = await this.#look(name);
      this.#remember(name, known, target);
    });

    this.#rest();
  }

  close(): void {
    this.#state = "closed";
    this.#stopHints?.();
  }

  known(name: string): Known | undefined {
    if (this.#seen.has(name)) return this.#seen.get(name);

    return this.#initial.has(name) && this.#shows(name, "file") ? { kind: "file" } : undefined;
  }

  names(): string[] {
    return [...new Set([...this.#initial.slice(), ...this.#seen.keys()])].filter((name) => this.known(name));
  }

  subfolders(): string[] {
    return [...this.#seen].filter(([, known]) => known?.kind === "folder").map(([name]) => name);
  }

  hint(name: string, renamed = false): void {
    this.#hints.set(name, renamed || this.#hints.get(name) === true);
    this.#schedule();
  }

  /** Makes the next hint about a subfolder that could not be watched a reset, which tries again. */
  distrust(name: string): void {
    if (this.known(name)?.kind === "folder") this.#seen.set(name, { kind: "folder" });
  }

  #schedule(): void {
    if (this.#state !== "idle") return;

    this.#state = "busy";
    setTimeout(() => {
      this.#followHints().then(
        () => this.#rest(),
        (error: unknown) => this.#fail(error),
      );
    }, SETTLE_MS);
  }

  #rest(): void {
    if (this.#state === "closed") return;

    this.#state = "idle";
    if (this.#hints.size + this.#garbled.size > 0) this.#schedule();
  }

  async #followHints(): Promise<void> {
    if (this.#garbled.size > 0) await this.#hintAtGarbled();

    const hints = this.#hints;
    this.#hints = new Map();

    await inBatches([...hints.keys()], async (name) => {
      if (this.#state !== "closed") await this.#reconcile(name, hints.get(name) === true);
    });
  }

  async #hintAtGarbled(): Promise<void> {
    const tests = [...this.#garbled];
    this.#garbled.clear();

    const snapshot = await this.context.listings.current(this.entry.real).catch(absentIfMissing);
    for (const name of [...this.names(), ...(snapshot?.listing.slice() ?? [])]) {
      if (tests.some((couldBe) => couldBe(name))) this.hint(name);
    }
  }

  async #reconcile(name: string, renamed: boolean): Promise<void> {
    const { known, target } = await this.#look(name);
    // An unmounted folder loses all its entries, and they must not be reported as removed.
    if (!known && this.known(name)) await this.context.tree.root.check();

    const verdicts = compare(this.known(name), known);
    const relinked = target?.toString() !== this.links.get(name)?.toString();
    this.#remember(name, known, target);

    // It came and went, or went and came back, between two looks. A reader may have cached what it met.
    // The folder's own events come under the folder's name, and say nothing about an entry.
    if (verdicts.length === 0 && renamed && name !== basename(this.entry.real)) {
      if (known) verdicts.push("updated");
      else if (this.#shows(name, "file") && !(await this.#isOnDisk(name))) verdicts.push("removed");
    }

    for (const observer of [...this.observers]) {
      for (const verdict of verdicts) observer.changed(this, verdict, name);
      if (relinked) observer.relinked(this, name);
    }
  }

  async #look(name: string): Promise<{ known?: Known; target?: Path }> {
    const { tree } = this.context;
    const entry = await tree.child(this.entry, name);

    const mayBeLink = entry ? entry.link !== undefined : this.#shows(name, "folder");
    return {
      known: entry && knownOf(entry),
      target: mayBeLink ? await tree.targetOf(this.entry, name) : undefined,
    };
  }

  #remember(name: string, known: Known | undefined, target?: Path): void {
    if (known || this.#initial.has(name)) this.#seen.set(name, known);
    else this.#seen.delete(name);

    if (target) this.links.set(name, target);
    else this.links.delete(name);
  }

  async #isOnDisk(name: string): Promise<boolean> {
    return (await statOf(below(this.entry.real, name)).catch(absentIfMissing)) !== undefined;
  }

  #shows(name: string, kind: Known["kind"]): boolean {
    const { filter, hidden } = this.context.tree;
    return (
      filter.shows([...this.entry.path.names, name], kind) && !hidden.hides(below(this.entry.real, name))
    );
  }

  #fail(error: unknown): void {
    this.hasFailed = true;
    this.close();
    for (const observer of [...this.observers]) observer.fail(explain(error, "watch", this.entry.path));
  }
}

async function inBatches(names: readonly string[], visit: (name: string) => Promise<void>): Promise<void> {
  for (let start = 0; start < names.length; start += STAT_BATCH) {
    await Promise.all(names.slice(start, start + STAT_BATCH).map(visit));
  }
}
