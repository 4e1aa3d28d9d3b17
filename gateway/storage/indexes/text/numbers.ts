import type { Ref } from "../../repository/ref.js";
import type { WorkspaceRecords } from "../../repository/tables.js";
import { numberKey } from "../../store/keys.js";
import { scan } from "../../store/scan.js";
import { table, type Transaction } from "../../store/store.js";
import { nodeKey } from "./tables.js";

const PAGE_LENGTH = 32;

type NumberPage = (Ref | null)[];

/** By workspace and page: the node of each number, or null if it is dead. A page goes with its last node. */
const PAGES = table<Readonly<NumberPage>>("index.text.nodes");
/** By workspace and serial: a node's live number. */
const NUMBERS = table<number>("index.text.numbers");

/** The nodes of those numbers that are live. */
export async function refsOf(space: WorkspaceRecords, numbers: readonly number[]): Promise<Ref[]> {
  const pages = await pagesOf(space, numbers);
  return numbers.flatMap((number) => pages.get(pageKey(space, number))?.[number % PAGE_LENGTH] ?? []);
}

/** Tells the live numbers from `first` up to `end`. A number never comes back to life, so this may be kept. */
export async function liveTest(
  space: WorkspaceRecords,
  first: number,
  end: number,
): Promise<(number: number) => boolean> {
  const live = new Uint8Array(end - first);
  const range = { after: pageKey(space, first).slice(0, -1), before: `${pageKey(space, end)}\0` };

  for await (const { key, row } of scan(space.access, PAGES, range)) {
    const start = parseInt(key.slice(space.prefix.length), 10) * PAGE_LENGTH;
    for (const [i, ref] of row.entries()) {
      if (ref !== null) live[start + i - first] = 1;
    }
  }
  return (number) => live[number - first] === 1;
}

/** Gives each node a new number, or none. Returns the numbers that they had, which are now dead. */
export async function renumber(
  space: WorkspaceRecords<Transaction>,
  nodes: readonly { readonly ref: Ref; readonly number?: number }[],
): Promise<number[]> {
  const { access, workspace } = space;
  const keys = nodes.map(({ ref }) => nodeKey(workspace, ref));
  const dead = (await access.getMany(NUMBERS, keys)).filter((number) => number !== undefined);
  const pages = await pagesOf(space, [...dead, ...nodes.flatMap(({ number }) => number ?? [])]);
  const set = (number: number, ref: Ref | null): void =>
    void pages.get(pageKey(space, number))?.splice(number % PAGE_LENGTH, 1, ref);

  for (const number of dead) set(number, null);
  for (const { ref, number } of nodes) {
    if (number === undefined) {
      access.delete(NUMBERS, nodeKey(workspace, ref));
      continue;
    }
    access.put(NUMBERS, nodeKey(workspace, ref), number);
    set(number, ref);
  }

  for (const [key, page] of pages) {
    if (page.some((ref) => ref !== null)) access.put(PAGES, key, page);
    else access.delete(PAGES, key);
  }
  return dead;
}

async function pagesOf(
  space: WorkspaceRecords,
  numbers: readonly number[],
): Promise<Map<string, NumberPage>> {
  const keys = [...new Set(numbers.map((number) => pageKey(space, number)))];
  const pages = await space.access.getMany(PAGES, keys);
  return new Map(keys.map((key, i) => [key, pages[i]?.slice() ?? new Array<null>(PAGE_LENGTH).fill(null)]));
}

function pageKey({ prefix }: WorkspaceRecords, number: number): string {
  return `${prefix}${numberKey(Math.floor(number / PAGE_LENGTH))}/`;
}
