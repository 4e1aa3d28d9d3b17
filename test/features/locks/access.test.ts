import { expect, it } from "vitest";
import { guarded, secretOf, tokenFor } from "../../server/access/setup.js";
import { make } from "../workspaces/dump.js";

const FORBIDDEN = { kind: "forbidden" };
const NOT_FOUND = { kind: "not-found" };

async function adminAndEditor() {
  const roles = { all: { admin: ["/"] }, editor: { write: ["/open"] } };
  const { clientWith } = await guarded({
    access: { roles, tokens: [tokenFor("root", "all"), tokenFor("ed", "editor")] },
  });
  const [admin, editor] = ["root", "ed"].map((name) => clientWith({ token: secretOf(name) }));
  await make(admin, "/open/page", "/secret/plan");
  return { admin, editor };
}

it("hides the locks of what a caller may not read, and lets only an admin break one", async () => {
  const { admin, editor } = await adminAndEditor();
  await admin.locks.acquire("/secret/plan");
  await admin.locks.acquire("/open/page");

  expect(await editor.locks.list()).toMatchObject([{ path: "/open/page", takenBy: "root" }]);
  await expect(editor.locks.get("/secret/plan")).rejects.toMatchObject(NOT_FOUND);
  await expect(editor.locks.acquire("/")).rejects.toMatchObject(FORBIDDEN);
  await expect(editor.locks.break("/open/page")).rejects.toMatchObject(FORBIDDEN);
  await admin.locks.break("/open/page");
});

it("hides versions that were checked in where a caller may not read", async () => {
  const { admin, editor } = await adminAndEditor();
  await admin.versions.checkIn("/");
  const { key } = await admin.versions.checkIn("/secret/plan");
  await expect(editor.versions.list({ key })).rejects.toMatchObject(NOT_FOUND);
  await expect(editor.versions.get("/", "1.0", { at: "secret" })).rejects.toMatchObject(FORBIDDEN);

  await admin.move("/secret/plan", "/open/plan");
  expect(await editor.versions.list("/open/plan")).toEqual([]);
  await expect(editor.versions.restore("/open/plan", "1.0")).rejects.toMatchObject(NOT_FOUND);

  await admin.remove("/open/plan");
  await expect(editor.versions.get({ key }, "1.0")).rejects.toThrow(/no node with the key/);
});

it("lets nothing forbidden out by way of another workspace", async () => {
  const { admin, editor } = await adminAndEditor();
  await expect(editor.workspaces.create("mine", { from: "default" })).rejects.toMatchObject(FORBIDDEN);
  await admin.workspaces.create("draft", { from: "default" });
  await expect(editor.workspaces.delete("draft")).rejects.toMatchObject(FORBIDDEN);

  const to = "/open/loot";
  await expect(editor.workspaces.copy("draft", "/secret", { to })).rejects.toMatchObject(NOT_FOUND);
  await expect(editor.workspaces.copy("draft", "/", { to })).rejects.toMatchObject(FORBIDDEN);
  await expect(editor.workspaces.merge("draft", "/", { dryRun: true })).rejects.toMatchObject(FORBIDDEN);

  await admin.inWorkspace("draft").create("/open/new");
  expect(await editor.workspaces.merge("draft", "/open")).toMatchObject({ created: 1 });
});
