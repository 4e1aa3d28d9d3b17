import { hasKind, quote } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import { propertyOf, sameValue } from "../../../../model/value.js";
import type { CheckedDocument, CheckedWrite } from "../../checked-connector.js";
import { MIXIN_TYPES } from "../../write.js";
import { ensureSameDocument, ensureSameNames } from "../compare.js";
import { accepts, ensure, ensureFails, needs, type Rule } from "../rule.js";

/** Neighbours differ only in what a careless source would trim, fold, decode, normalise or interpret. */
const AWKWARD_NAMES = [
  ...["a b", "a%20b", "a+b", "100%", "note", "note ", " note", "Note"],
  ...["photo", "photo[2]", "[id].tsx", "12:30.log", "{x}y", ".hidden", "...", "draft~", "x.swp"],
  ...["caf\u00e9", "cafe\u0301", "日本語", "😀", "7", "07", "7.0", "null", "507f1f77bcf86cd799439011"],
  ...["__proto__", "$set", "a.b", "it's", '"q"', "a\\b", "a?b#c&d", "*", "-rf", "two\nlines"],
];

const create: Rule = {
  name: "create",
  summary: "a new node can be got and listed at once, and the result describes it",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const path = scratch.fresh();
    const result = await scratch.write(scratch.creating(path, "new"));

    ensure(result.path.equals(path), `The create of ${path} says that it made ${result.path}.`);
    await scratch.ensureText(path, "new", "After a create");
    ensureSameNames(await source.names(scratch.path), [path.name], "After a create");
    ensureVersion(result, await source.existing(path), "create");
    if (result.document) {
      ensureSameDocument(
        result.document,
        await source.get(path),
        `The result of a create and get of ${path}`,
      );
    }
  },
};

const takenName: Rule = {
  name: "taken-name",
  summary: "a create never replaces a node",
  async check({ scratch: openScratch }) {
    const scratch = openScratch();
    const path = await scratch.add("first");

    await ensureFails(scratch.add("second", path), "already-exists", `A second create of ${path}`);
    await scratch.ensureText(path, "first", "After a second create");
  },
};

const missingNode: Rule = {
  name: "missing-node",
  summary: "a patch or remove of a missing node is not-found, and makes nothing",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const path = scratch.fresh();

    await ensureFails(scratch.write({ op: "remove", path }), "not-found", `A remove of the missing ${path}`);
    await ensureFails(
      scratch.write(scratch.patching(path, "x")),
      "not-found",
      `A patch of the missing ${path}`,
    );
    await source.ensureAbsent(path, "it was only patched");
  },
};

const names: Rule = {
  name: "awkward-names",
  summary: "a name is kept exactly or turned down, never altered",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const made = new Map<string, Path>();
    for (const name of AWKWARD_NAMES) {
      const path = scratch.path.child(name);
      try {
        if (await accepts(scratch.add(`named ${name}.`, path))) made.set(name, path);
      } catch (error) {
        // Some file systems hold "Note" and "note" to be one name, and rightly say that it is taken.
        if (!hasKind(error, "already-exists")) throw error;
      }
    }
    needs(made.size > 0, "The source turned down every awkward name.");

    const listed = (await source.children(scratch.path, { limit: 3 })).map(({ name }) => name);
    for (const [name, path] of made) {
      ensure(listed.includes(name), `The name ${quote(name)} was accepted, but is not listed.`);
      await scratch.ensureText(path, `named ${name}.`, "After its create");
    }
    ensureSameNames(listed.toSorted(), [...made.keys()].sort(), "Among the awkward names");
  },
};

const patch: Rule = {
  name: "patch",
  summary: "a patch changes what it names, and nothing else",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const [path, neighbour] = [await scratch.add("before, and longer"), await scratch.add("neighbour")];

    const result = await scratch.write(scratch.patching(path, "after"));
    await scratch.ensureText(path, "after", "After a patch");
    await scratch.ensureText(neighbour, "neighbour", "After a patch of its neighbour");
    ensureVersion(result, await source.existing(path), "patch");
    if (result.document) {
      ensureSameDocument(result.document, await source.get(path), `The result of a patch and get of ${path}`);
    }

    const noteOf = async () => propertyOf((await source.existing(path)).properties, "note");
    // A row shows a column without a value as null, so that is what an unset must lead back to.
    const blank = await noteOf();
    if (!(await scratch.holds(path, "note"))) return;
    if (!(await accepts(scratch.write({ op: "patch", path, set: { note: "kept" }, unset: [] })))) return;
    await scratch.ensureText(path, "after", "After a patch of another property");

    await scratch.write(scratch.patching(path, "again"));
    ensure((await noteOf()) === "kept", `A patch of ${path} lost a property that it did not name.`);

    await scratch.write({ op: "patch", path, set: {}, unset: ["note", "neverSet"] });
    ensure(sameValue(await noteOf(), blank), `${path} still has a property that was unset.`);
    await scratch.ensureText(path, "again", "After an unset of another property");
  },
};

const mixins: Rule = {
  name: "mixins",
  summary: "mixins are kept, and change only when a patch names them",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const path = scratch.fresh();
    needs(await scratch.holds(path, MIXIN_TYPES), "The source holds no mixins.");

    async function ensureMixins(wanted: string, when: string): Promise<void> {
      const found = (await source.existing(path)).mixins.filter((mixin) =>
        /^mix:(title|language)$/.test(mixin),
      );
      ensure(
        found.join() === wanted,
        `${when}, the mixins of ${path} are [${found.join()}], not [${wanted}].`,
      );
    }

    await scratch.write({ ...scratch.creating(path, "mixed"), mixins: ["mix:title"] });
    await ensureMixins("mix:title", "After a create");
    await scratch.write(scratch.patching(path, "patched"));
    await ensureMixins("mix:title", "After a patch of a property");
    await scratch.write({ op: "patch", path, set: {}, unset: [], mixins: ["mix:language"] });
    await ensureMixins("mix:language", "After a patch of the mixins");
  },
};

const remove: Rule = {
  name: "remove",
  summary: "a removed node is gone from get, list and locate, and its neighbours stay",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const path = await scratch.add("doomed");
    // Its name starts with the other's, which catches removal by prefix.
    const neighbour = await scratch.add("neighbour", scratch.path.child(`${path.name}0`));
    const { id } = await source.existing(path);

    await scratch.write({ op: "remove", path });
    await source.ensureAbsent(path, "it was removed");
    ensureSameNames(await source.names(scratch.path), [neighbour.name], "After a remove");
    ensure(
      id === undefined || !(await source.locate(id)),
      `The id of the removed ${path} still leads somewhere.`,
    );
  },
};

const removeSubtree: Rule = {
  name: "remove-subtree",
  summary: "a remove takes the descendants along",
  async check({ source, scratch: openScratch }) {
    const scratch = openScratch();
    const { parent, child } = await scratch.addParent("below");
    const { id } = await source.existing(child);

    await scratch.write({ op: "remove", path: parent });
    await source.ensureAbsent(child, "its parent was removed");
    ensure(
      id === undefined || !(await source.locate(id)),
      `The id of the removed ${child} still leads somewhere.`,
    );

    await scratch.write({ op: "create", path: parent, mixins: [], properties: {} });
    await source.ensureAbsent(child, "its parent was removed and made anew");
  },
};

export const WRITE_RULES = [create, takenName, missingNode, names, patch, mixins, remove, removeSubtree];

function ensureVersion({ path, version }: CheckedWrite, stored: CheckedDocument, action: string): void {
  ensure(
    version === undefined || version === stored.version,
    `The result of a ${action} of ${path} gives another version than a get does.`,
  );
}
