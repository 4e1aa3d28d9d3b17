import type { Logger } from "pino";
import { GraftwayError, hasKind, messageOf, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { Path } from "../../../model/path.js";
import { type Call, gatewayCall, requirePermission } from "../../base/call.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import type { CommitEvent, TreeEvent } from "../../sources/changes/events.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import { BARE_FOLDER } from "../../sources/connections/document.js";
import type { Sources } from "../../sources/connections/sources.js";
import type { Repository } from "../../storage/repository/repository.js";
import type { Reader, Transaction } from "../../storage/store/store.js";
import { checkPathDepth, type DepthLimits } from "../commit/depth-rule.js";
import type { OwnTreeCommits } from "../commit/own-commit.js";
import { OwnSession } from "../commit/own-session.js";
import type { Step } from "../commit/plan.js";
import type { SessionReader } from "../commit/session.js";
import { descendantsOf } from "../commit/taken-along.js";
import type { Federation } from "../federation/federation.js";
import {
  identityOf,
  type Projection,
  projectionOf,
  type ProjectionRequest,
} from "../federation/projection.js";
import * as records from "../federation/projection-records.js";
import { ownPathOf, refuseCycle } from "./layout.js";

const MAX_PROJECTIONS = 100_000;
/** A node with more empty children than this is content, and not what earlier projections left. */
const MAX_LEFT_OVER_PARENTS = 100;
const RELOAD: CommitEvent = { kind: "topic", topic: records.FEDERATION_TOPIC };

interface ProjectionsParts {
  readonly federation: Federation;
  readonly sources: Sources;
  readonly repository: Repository;
  readonly feed: ChangeFeed;
  readonly ownTree: OwnTreeCommits;
  readonly limits: () => DepthLimits;
  readonly log: Logger;
}

/** Mounting and unmounting, by clients and by the configuration. Neither ever deletes data. */
export class Projections {
  constructor(private readonly parts: ProjectionsParts) {}

  list({ caller, workspace }: Call): Projection[] {
    const { federation } = this.parts;
    federation.mountsOf(workspace);
    return federation.projections.filter(
      (it) => it.workspace === workspace && caller.sees(workspace, it.path) === "all",
    );
  }

  async create(
    call: Call,
    request: Omit<ProjectionRequest, "workspace">,
    lockTokens?: readonly string[],
  ): Promise<Projection> {
    const { federation, sources, ownTree } = this.parts;
    const projection = projectionOf({ ...request, workspace: call.workspace }, false);
    const { workspace, path, externalPath } = projection;
    // A mount can show any part of any source, so it requires admin rights over the whole tree.
    requirePermission(call, "admin", Path.root);

    const tree = federation.tree(call);
    const source = sources.get(projection.source, workspace);
    if (!(await source.call(call.signal, (connector, signal) => connector.get(externalPath, signal)))) {
      throw new GraftwayError(
        "not-found",
        `The source "${source.name}" has no node at ${quote(externalPath.toString())}.`,
      );
    }
    if (federation.projections.length >= MAX_PROJECTIONS) {
      throw new GraftwayError(
        "exhausted",
        `A gateway may have ${MAX_PROJECTIONS} projections. Unmount some first.`,
      );
    }
    if (tree.mounts.at(path) || (await tree.find(path, { maxAge: 0 }))) throw aliasTaken(path);

    await this.#checkDepth(projection);

    await ownTree.transact(async (within) => {
      const { transaction, announce } = within;
      if (await records.isStored(transaction, projection)) throw aliasTaken(path);

      const others = federation.projections.filter((other) => other.workspace === workspace);
      refuseCycle(projection, others);
      const steps = await this.#missingParents(transaction, projection, others);
      if (steps.length > 0) await ownTree.apply(within, call, steps, { lockTokens, withoutMounts: true });
      await records.storeProjection(transaction, projection);
      announce([RELOAD, { kind: "tree", workspace, change: { type: "created", path } }]);
    });
    return projection;
  }

  async delete(call: Call, path: Path): Promise<void> {
    const { federation, feed } = this.parts;
    const { workspace } = call;
    requirePermission(call, "admin", Path.root);

    if (this.list(call).some((it) => it.isFromConfiguration && it.path.equals(path))) {
      throw new GraftwayError(
        "refused",
        `The projection at ${path} is from the configuration. Remove it there.`,
      );
    }
    await feed.transact(async (transaction, announce) => {
      if (!(await records.isStored(transaction, { workspace, path }))) {
        throw new GraftwayError("not-found", `Nothing is mounted at ${quote(path.toString())}.`);
      }
      records.deleteProjection(transaction, { workspace, path });
      announce([RELOAD, { kind: "tree", workspace, change: { type: "removed", path } }]);
    });

    // A child that the mount hid, or the way to a mount inside it, may show now.
    const revealed = federation.tree(call).find(path);
    void revealed
      .catch(() => undefined)
      .then((found) => {
        if (found) feed.publish([{ kind: "tree", workspace, change: { type: "created", path } }]);
      });
  }

  /** Checks the configuration's projections and makes their parents. If it throws, nothing has changed. */
  async prepare(configured: readonly Projection[]): Promise<void> {
    const { federation, feed } = this.parts;
    const orphans = await feed.transact(async (transaction) => {
      const found: { projection: Projection; others: Projection[] }[] = [];
      const { workspaces, projections } = await records.readRecords(transaction, configured);
      for (const projection of missingFrom(configured, federation.configured))
        records.forgetConfigured(transaction, projection);

      for (const projection of configured.filter(({ workspace }) => workspaces.includes(workspace))) {
        const others = projections.filter(
          (other) => other !== projection && other.workspace === projection.workspace,
        );
        refuseCycle(projection, others);
        if (await records.recordConfigured(transaction, projection))
          await this.#refuseHiding(transaction, projection, others);
        if ((await this.#missingParents(transaction, projection, others)).length > 0)
          found.push({ projection, others });
      }
      return found;
    });
    for (const { projection, others } of orphans) await this.#createConfiguredParents(projection, others);
  }

  /** Puts prepared projections into force. `reopened` names the sources that were added, replaced or removed. */
  async apply(configured: readonly Projection[], reopened: readonly string[]): Promise<void> {
    const { federation, feed } = this.parts;
    const before = federation.projections;
    federation.configured = configured;
    await federation.reload();

    const eventOf =
      (type: "created" | "removed" | "reset") =>
      (it: Projection): TreeEvent => ({
        kind: "tree",
        workspace: it.workspace,
        change: { type, path: it.path },
      });
    const after = federation.projections;
    const created = missingFrom(before, after);
    const kept = missingFrom(created, after);
    feed.publish([
      ...missingFrom(after, before).map(eventOf("removed")),
      ...created.map(eventOf("created")),
      ...kept.filter(({ source }) => reopened.includes(source)).map(eventOf("reset")),
    ]);
  }

  /** A rule that refuses them must not keep the gateway from starting, since only a running one can lift a lock. */
  async #createConfiguredParents(projection: Projection, others: readonly Projection[]): Promise<void> {
    const { ownTree, log } = this.parts;
    const call = gatewayCall(NEVER_ABORTED, projection.workspace);
    try {
      await ownTree.transact(async (within) => {
        const steps = await this.#missingParents(within.transaction, projection, others);
        await ownTree.apply(within, call, steps, { cause: "parent", withoutMounts: true });
      });
    } catch (error) {
      if (!hasKind(error, "refused", "invalid", "exhausted")) throw error;
      log.warn(
        `The parents of ${projection.path} show as empty folders, and are not stored: ${messageOf(error)}`,
      );
    }
  }

  async #missingParents(
    reader: Reader,
    projection: Projection,
    others: readonly Projection[],
  ): Promise<Step[]> {
    const tree = this.parts.repository.reading(reader, projection.workspace);
    const steps: Step[] = [];
    for (const ancestor of projection.path.ancestor(1).pathsFromRoot()) {
      const path = ownPathOf(ancestor, others);
      if (!path || (await tree.get(path, NEVER_ABORTED))) continue;

      if (path.index > 1)
        throw new GraftwayError("not-found", `There is no node at ${ancestor} to mount below.`);
      steps.push({ operation: { op: "create", path } });
    }
    return steps;
  }

  /** Only the own tree's descendants count. Another source's depth cannot be known without reading all of it. */
  async #checkDepth({ workspace, source, externalPath, path }: Projection): Promise<void> {
    const limits = this.parts.limits();
    checkPathDepth(path, limits);
    if (source !== LOCAL || path.depth <= externalPath.depth) return;

    const session = new OwnSession(this.parts.repository.connector(workspace));
    if (path.depth + (await session.heightOf(externalPath)) <= limits.pathDepth) return;
    for await (const node of descendantsOf({ path: externalPath, document: BARE_FOLDER }, session))
      checkPathDepth(node.path.rebase(externalPath, path), limits);
  }

  /** Parents left behind by earlier projections hold nothing, so they do not stand in the way. */
  async #refuseHiding(
    transaction: Transaction,
    projection: Projection,
    others: readonly Projection[],
  ): Promise<void> {
    const path = ownPathOf(projection.path, others);
    if (
      path &&
      (await holdsContent(
        new OwnSession(this.parts.repository.within(transaction, projection.workspace)),
        path,
      ))
    ) {
      throw aliasTaken(projection.path, ` in the ${LOCAL} tree`);
    }
  }
}

function aliasTaken(path: Path, where = ""): GraftwayError {
  return new GraftwayError(
    "already-exists",
    `${quote(path.toString())} already exists${where}. Mount under another alias.`,
  );
}

/** The projections of `list` that `others` lacks. */
function missingFrom(others: readonly Projection[], list: readonly Projection[]): Projection[] {
  const known = new Set(others.map(identityOf));
  return list.filter((projection) => !known.has(identityOf(projection)));
}

async function holdsContent(session: SessionReader, path: Path): Promise<boolean> {
  const document = await session.get(path);
  if (!document) return false;
  if (Object.keys(document.properties).length > 0) return true;

  let count = 0;
  for await (const child of session.children(path)) {
    if (++count > MAX_LEFT_OVER_PARENTS || (await holdsContent(session, child.path))) return true;
  }
  return false;
}
