import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { resolveConfig } from "../../../gateway/app/config/load.js";
import { runCli } from "../../support/cli.js";
import { bearer, httpCall, outcomeOf } from "./requests.js";
import { guarded, openWatch, ROLES, secretOf, tokenFor } from "./setup.js";

const INVALID = "unauthenticated TOKEN_INVALID";
const withTokens = (...tokens) => ({ access: { roles: ROLES, tokens } });
const as = (name) => ({ token: secretOf(name) });

describe("a static token", () => {
  it("lets its holder in, and no one else", async () => {
    const { tryWith, address } = await guarded(withTokens(tokenFor("ann", "reader"), tokenFor("idle")));

    expect(await tryWith(as("ann"))).toBe("ok");
    expect(await tryWith({})).toBe("unauthenticated NO_CREDENTIALS");
    expect(await tryWith(as("bob"))).toBe(INVALID);
    expect(await tryWith({ token: secretOf("ann").slice(0, -1) })).toBe(INVALID);
    expect(await tryWith(as("idle"))).toBe("forbidden FORBIDDEN");

    const runs = [{ GRAFTWAY_TOKEN: secretOf("ann") }, {}].map((env) =>
      runCli(["ls", "/"], { server: address, env }),
    );
    expect(await Promise.all(runs)).toMatchObject([
      { code: 0 },
      { stderr: expect.stringContaining("needs a token") },
    ]);
  });

  it("is not replaced by the anonymous roles when it is wrong, and adds to them when it is right", async () => {
    const access = { roles: ROLES, tokens: [tokenFor("ann", "docs")], anonymous: ["reader"] };
    const { tryWith, clientWith, client } = await guarded({ access });
    await clientWith(as("ann")).create("/docs");

    expect([await tryWith({}), await tryWith(as("bob"))]).toEqual(["ok", INVALID]);
    expect(await outcomeOf(client.create("/docs/a"))).toBe("forbidden FORBIDDEN");
    expect((await clientWith(as("ann")).get("/")).etag).toBe((await client.get("/")).etag);
  });

  it("ends its open streams when a reload revokes it, and only those", async () => {
    const served = await guarded(withTokens(tokenFor("ann", "reader"), tokenFor("bob", "all")));
    const bob = served.clientWith(as("bob"));
    const [revoked, kept] = [await openWatch(served.clientWith(as("ann"))), await openWatch(bob)];

    await served.reconfigure(withTokens(tokenFor("bob", "all")));
    await expect.poll(() => revoked.outcome).toBe(INVALID);
    await bob.create("/later");

    await expect.poll(() => kept.events.map(({ type }) => type)).toEqual(["ready", "created"]);
    expect(await served.tryWith(as("ann"))).toBe(INVALID);
  });

  it("ends a download that its holder has paused", async () => {
    const served = await guarded(withTokens(tokenFor("ann", "all")));
    const ann = served.clientWith(as("ann"));
    await ann.write("/big", Buffer.alloc(24 * 2 ** 20));
    const download = await ann.read("/big");

    await served.reconfigure(withTokens());
    const drain = async () => {
      for await (const chunk of download) expect(chunk.length).toBeGreaterThan(0);
    };
    expect(await outcomeOf(drain())).toBe(INVALID);
  });

  it("has its watch resumed under narrower roles", async () => {
    const served = await guarded(withTokens(tokenFor("ann", "reader"), tokenFor("bob", "all")));
    const watch = await openWatch(served.clientWith(as("ann")));

    await served.reconfigure(withTokens(tokenFor("ann", "docs"), tokenFor("bob", "all")));
    for (const path of ["/secret", "/docs"]) await served.clientWith(as("bob")).create(path);

    await expect
      .poll(() => watch.events.filter(({ type }) => type === "created"))
      .toMatchObject([{ path: "/docs" }]);
  });

  it("stops working when it expires, in open streams too", async () => {
    const served = await guarded(withTokens({ ...tokenFor("ann", "reader"), expires: "2030-01-02" }));
    const watch = await openWatch(served.clientWith(as("ann")));

    served.clock.advance(86_400_000 - 1);
    expect(await served.tryWith(as("ann"))).toBe("ok");
    served.clock.advance(1);
    expect(await served.tryWith(as("ann"))).toBe("unauthenticated TOKEN_EXPIRED");
    await served.inTime(() => watch.outcome).toBe("unauthenticated TOKEN_EXPIRED");
  });

  it("follows its file, however that was saved, and is revoked with it", async () => {
    const text = `\uFEFF# rotated monthly\r\n${secretOf("old")}  \r\n\r\n`;
    const config = withTokens({ name: "app", file: "tokens", roles: ["reader"] });
    const served = await guarded(config, { tokens: Buffer.from(text, "utf16le") });
    const watch = await openWatch(served.clientWith(as("old")));

    served.save("tokens", secretOf("new"));
    await served.inTime(() => watch.outcome).toBe(INVALID);
    expect(await served.tryWith(as("new"))).toBe("ok");

    rmSync(join(served.directory, "tokens"));
    await served.inTime(() => served.tryWith(as("new"))).toBe(INVALID);
    served.save("tokens", secretOf("new"));
    await served.inTime(() => served.tryWith(as("new"))).toBe("ok");
  });
});

describe("the log", () => {
  it("has writes and refusals with their caller and request id, and no read or token", async () => {
    const { clientWith, tryWith, logs } = await guarded(withTokens(tokenFor("ann", "docs")));
    const ann = clientWith(as("ann"));
    logs.length = 0;

    await ann.create("/docs");
    await ann.get("/docs");
    await ann.find("/docs/none");
    const { metadata } = await ann.create("/other").catch((error) => error);
    await ann.commit([{ op: "create", path: "/third" }], { allowPartial: true });
    await tryWith(as("bob"));

    const commit = { method: "Commit", caller: "ann", workspace: "default" };
    expect(logs.filter(({ level }) => level >= 30)).toMatchObject([
      { ...commit, level: 30, paths: ["/docs"], outcome: "ok", peer: expect.stringContaining("127.0.0.1") },
      { ...commit, level: 40, paths: ["/other"], outcome: "forbidden", requestId: metadata.requestId },
      { ...commit, level: 40, paths: ["/third"] },
      { level: 40, method: "GetNode", caller: "unknown", outcome: "unauthenticated" },
    ]);
    expect(JSON.stringify(logs)).not.toContain("0123456789abcdef");
  });

  it("takes 100 refusals a second, and counts the rest", async () => {
    const { client, clock, logs } = await guarded(withTokens());
    await Promise.all(Array.from({ length: 130 }, () => outcomeOf(client.get("/"))));
    clock.advance(1000);
    await outcomeOf(client.get("/"));

    const refusals = logs.filter(({ outcome }) => outcome === "unauthenticated");
    expect([refusals.length, refusals.at(-1).unlogged]).toEqual([101, 30]);
  });
});

it("serves metrics to their role and to admins, and probes to anyone", async () => {
  const roles = { ...ROLES, monitor: { metrics: true } };
  const tokens = [tokenFor("scraper", "monitor"), tokenFor("root", "all"), tokenFor("ann", "reader")];
  const served = await guarded({ http: undefined, access: { roles, tokens } });
  const statusOf = async (path, name) =>
    (await httpCall(served.gateway.httpAddress, path, name && bearer(secretOf(name)))).status;

  const callers = ["scraper", "root", "ann", undefined];
  expect(await Promise.all(callers.map((name) => statusOf("/metrics", name)))).toEqual([200, 200, 403, 401]);
  expect([await statusOf("/healthz"), await statusOf("/readyz")]).toEqual([200, 200]);
  expect(await served.tryWith(as("scraper"))).toBe("forbidden FORBIDDEN");

  await served.reconfigure({ http: undefined, access: { publicMetrics: true } });
  expect(await statusOf("/metrics")).toBe(200);
});

describe("a faulty configuration", () => {
  it.each([
    [{ tokens: [{ name: "a", token: "hunter2" }] }, "at least 16"],
    [{ tokens: [{ name: "a" }] }, "either token or file"],
    [{ tokens: [tokenFor("a", "constructor")] }, 'no role "constructor"'],
    [{ tokens: [tokenFor("jwt:a")] }, 'without ":"'],
    [{ tokens: [{ ...tokenFor("a"), expires: "soon" }] }, "expires"],
    [{ roles: { a: { read: ["docs"] } } }, "not absolute"],
    [{ jwt: { keys: "http://issuer.example/keys", issuer: "a", audience: "b" } }, "https://"],
  ])("is refused: %j", async (access, fault) => {
    const { message } = await resolveConfig({ access }, ".").catch((error) => error);
    expect(message).toContain(fault);
    expect(message).not.toContain("hunter2");
  });

  it("lets no one in if access is left empty", async () => {
    expect(await (await guarded({ access: null })).tryWith({})).toBe("unauthenticated NO_CREDENTIALS");
  });

  it("leaves the old one in force", async () => {
    const served = await guarded(withTokens(tokenFor("ann", "reader")), { short: "hunter2" });
    const reload = (...tokens) => served.reconfigure(withTokens(...tokens));

    await expect(reload({ name: "a", file: "missing" })).rejects.toThrow(/tokens of "a".*ENOENT/);
    await expect(reload({ name: "a", file: "short" })).rejects.toThrow(/line 1: a token has at least 16/);
    await expect(reload(tokenFor("a"), { ...tokenFor("a"), name: "b" })).rejects.toThrow("share a token");
    expect(await served.tryWith(as("ann"))).toBe("ok");
  });
});
