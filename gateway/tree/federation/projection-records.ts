import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { digest, keyOf } from "../../storage/store/keys.js";
import { readAll, scan } from "../../storage/store/scan.js";
import { type Reader, table, type Transaction } from "../../storage/store/store.js";
import { identityOf, type Projection } from "./projection.js";

/** Announce it after changing projections or workspaces in the store, and every gateway reloads them. */
export const FEDERATION_TOPIC = "federation";

/** Every workspace but the default one, by name. */
export const WORKSPACES = table<{ created: number }>("workspaces");

interface ProjectionRow {
  readonly workspace: string;
  readonly source: string;
  readonly externalPath: string;
  readonly path: string;
  /** Lower is older. */
  readonly age: number;
}

const PROJECTIONS = table<ProjectionRow>("projections");
/** Projections in the configuration are not stored, but the order in which they first appeared is. */
const CONFIGURED_AGES = table<number>("configured-projections");
const LAST_AGE = table<number>("projection-count");

interface FederationRecords {
  readonly workspaces: readonly string[];
  /** Oldest first. */
  readonly projections: readonly Projection[];
}

/** What the store holds, together with the configuration's projections, which win a path that both claim. */
export async function readRecords(
  reader: Reader,
  configured: readonly Projection[],
): Promise<FederationRecords> {
  const workspaces = [DEFAULT_WORKSPACE, ...(await readAll(reader, WORKSPACES)).map(({ key }) => key)];

  const ages = await reader.getMany(CONFIGURED_AGES, configured.map(ageKeyOf));
  const aged = configured.map((projection, i) => ({ projection, age: ages[i] ?? Number.MAX_SAFE_INTEGER }));

  const claimed = new Set(configured.map(rowKeyOf));
  for await (const { key, row } of scan(reader, PROJECTIONS)) {
    const { workspace, source, age } = row;
    const [externalPath, path] = [Path.parse(row.externalPath), Path.parse(row.path)];
    if (!claimed.has(key))
      aged.push({ projection: { workspace, source, externalPath, path, isFromConfiguration: false }, age });
  }
  return { workspaces, projections: aged.sort((a, b) => a.age - b.age).map(({ projection }) => projection) };
}

export async function isStored(
  reader: Reader,
  place: Pick<Projection, "workspace" | "path">,
): Promise<boolean> {
  return (await reader.get(PROJECTIONS, rowKeyOf(place))) !== undefined;
}

export async function storeProjection(transaction: Transaction, projection: Projection): Promise<void> {
  const { workspace, source, externalPath, path } = projection;
  const row = { workspace, source, externalPath: externalPath.toString(), path: path.toString() };
  transaction.put(PROJECTIONS, rowKeyOf(projection), { ...row, age: await nextAge(transaction) });
}

export function deleteProjection(
  transaction: Transaction,
  place: Pick<Projection, "workspace" | "path">,
): void {
  transaction.delete(PROJECTIONS, rowKeyOf(place));
}

/** The configuration's projections that the store has no record of. */
export async function unrecordedOf(reader: Reader, configured: readonly Projection[]): Promise<Projection[]> {
  const ages = await reader.getMany(CONFIGURED_AGES, configured.map(ageKeyOf));
  return configured.filter((_, i) => ages[i] === undefined);
}

/** Records a projection of the configuration. Returns true if it is new. */
export async function recordConfigured(transaction: Transaction, projection: Projection): Promise<boolean> {
  if ((await transaction.get(CONFIGURED_AGES, ageKeyOf(projection))) !== undefined) return false;

  transaction.put(CONFIGURED_AGES, ageKeyOf(projection), await nextAge(transaction));
  return true;
}

export function forgetConfigured(transaction: Transaction, projection: Projection): void {
  transaction.delete(CONFIGURED_AGES, ageKeyOf(projection));
}

async function nextAge(transaction: Transaction): Promise<number> {
  const age = ((await transaction.get(LAST_AGE, "last")) ?? 0) + 1;
  transaction.put(LAST_AGE, "last", age);
  return age;
}

function rowKeyOf({ workspace, path }: Pick<Projection, "workspace" | "path">): string {
  return keyOf(workspace, digest(path.toString()));
}

function ageKeyOf(projection: Projection): string {
  return digest(identityOf(projection));
}
