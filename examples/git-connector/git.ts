import { spawn } from "node:child_process";
import { buffer, text } from "node:stream/consumers";

export interface Commit {
  readonly sha: string;
  readonly tree: string;
  readonly parents: string[];
  readonly author: string;
  readonly authorEmail: string;
  readonly authored: Date;
  readonly committer: string;
  readonly committed: Date;
  readonly message: string;
}

export interface Entry {
  /** The name's bytes, a character for each. */
  readonly rawName: string;
  readonly mode: string;
  readonly kind: string;
  readonly sha: string;
  readonly size: number;
}

const COMMIT_FIELDS = ["%H", "%T", "%P", "%an", "%ae", "%at", "%cn", "%ct", "%B"];

/** Reads a repository with the `git` program. No name from a client becomes an argument: only object ids do. */
export class Git {
  constructor(private readonly folder: string) {}

  /** The commit of each ref below a prefix such as `refs/heads/`, by the bytes of its short name. */
  async refs(prefix: string, signal: AbortSignal): Promise<Map<string, string>> {
    const format = "--format=%(refname) %(objecttype) %(objectname) %(*objecttype) %(*objectname)";
    const output = await buffer(this.#run(["for-each-ref", format, prefix], signal));

    const refs = new Map<string, string>();
    for (const line of output.toString("latin1").split("\n")) {
      // An annotated tag has its own object first, and then what it points at.
      const [name = "", ...objects] = line.split(" ");
      const sha = objects.includes("commit") ? objects[objects.indexOf("commit") + 1] : undefined;
      if (sha) refs.set(name.slice(prefix.length), sha);
    }
    return refs;
  }

  /** Those of the ids that are commits. */
  async commits(shas: readonly string[], signal: AbortSignal): Promise<Map<string, Commit>> {
    const found =
      shas.length === 0 ? [] : await this.#log(["--no-walk", "--ignore-missing", ...shas], signal);
    return new Map(found.map((commit) => [commit.sha, commit]));
  }

  /** The commits of every branch and tag, newest first. */
  history(skip: number, count: number, signal: AbortSignal): Promise<Commit[]> {
    return this.#log(["--branches", "--tags", `--skip=${skip}`, `--max-count=${count}`], signal);
  }

  async entries(tree: string, signal: AbortSignal): Promise<Entry[]> {
    const output = await buffer(this.#run(["ls-tree", "--full-tree", "--long", "-z", tree], signal));
    const records = output.toString("latin1").split("\0").slice(0, -1);

    return records.map((record) => {
      const tab = record.indexOf("\t");
      const [mode = "", kind = "", sha = "", size] = record.slice(0, tab).split(/ +/);
      return { rawName: record.slice(tab + 1), mode, kind, sha, size: Number(size) };
    });
  }

  blob(sha: string, signal: AbortSignal): AsyncIterable<Buffer> {
    return this.#run(["cat-file", "blob", sha], signal);
  }

  async #log(selection: readonly string[], signal: AbortSignal): Promise<Commit[]> {
    const format = [
      "-z",
      "--encoding=UTF-8",
      "--no-show-signature",
      `--format=${COMMIT_FIELDS.join("%x00")}`,
    ];
    const output = await buffer(this.#run(["log", ...format, ...selection, "--"], signal));
    const fields = output.toString().split("\0");

    const commits: Commit[] = [];
    for (let start = 0; start + 1 < fields.length; start += COMMIT_FIELDS.length) {
      commits.push(commitOf(fields.slice(start, start + COMMIT_FIELDS.length)));
    }
    return commits;
  }

  /** The output as it comes. It throws at the end if git failed, and leaving the loop ends git. */
  async *#run(args: readonly string[], signal: AbortSignal): AsyncGenerator<Buffer> {
    const git = spawn("git", ["-C", this.folder, ...args], { signal, stdio: ["ignore", "pipe", "pipe"] });
    const complaint = text(git.stderr).catch(() => "");
    const outcome = new Promise<Error | number | null>((resolve) =>
      git.on("error", resolve).on("close", resolve),
    );

    try {
      yield* git.stdout;
      const status = await outcome;
      if (status instanceof Error) throw status;
      if (status !== 0) throw new Error(`git: ${(await complaint).trim()}`);
    } finally {
      git.kill();
    }
  }
}

function commitOf(fields: readonly string[]): Commit {
  const [sha = "", tree = "", parents = "", author = "", authorEmail = "", authored, ...rest] = fields;
  const [committer = "", committed, message = ""] = rest;
  return {
    sha,
    tree,
    parents: parents.split(" ").filter(Boolean),
    author,
    authorEmail,
    authored: new Date(Number(authored) * 1000),
    committer,
    committed: new Date(Number(committed) * 1000),
    message: message.trimEnd(),
  };
}
