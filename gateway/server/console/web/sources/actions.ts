import type { Api } from "../api.js";
import { ask, labelled } from "../dialog.js";
import { h } from "../dom.js";
import { nameOf, plural } from "../format.js";

/** A subtree, a source, or with neither, everything. Says what it did. */
export async function invalidate(api: Api, what: { path?: string; source?: string }): Promise<string> {
  const { evicted } = await api.post<{ evicted: number }>("/invalidate", what);
  return `Evicted ${plural(evicted, "entry", "entries")}.`;
}

export function askToMount(api: Api, sources: readonly string[], onDone: () => Promise<void>): void {
  const source = h("select", {}, ...sources.map((name) => h("option", {}, name)));
  const field = (placeholder: string) => h("input", { placeholder, spellcheck: "false" });
  const externalPath = field("/");
  const parent = field("/");
  const alias = field("The last name of the path, or the source's");

  ask({
    title: "Mount a source",
    action: "Mount",
    content: [
      labelled("Source", source),
      labelled("Path in the source", externalPath),
      labelled("Parent in the tree", parent),
      labelled("Alias", alias),
    ],
    async submit() {
      const place = { externalPath: externalPath.value, parent: parent.value, alias: alias.value };
      await api.post("/mounts", { source: source.value, ...place });
      await onDone();
    },
  });
}

export function askToUnmount(api: Api, path: string, onDone: () => Promise<void>): void {
  ask({
    title: "Unmount",
    action: "Unmount",
    content: [h("p", {}, "Take ", nameOf(path), " out of the tree? Its source keeps all the data.")],
    async submit() {
      await api.delete("/mounts", { path });
      await onDone();
    },
  });
}
