import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { decimal, double, reference, tagged } from "../../../model/scalar.js";
import { httpCall } from "../access/requests.js";
import { ACCESS, demoWorld, TOKENS } from "./world.js";

let open, guarded;
beforeAll(async () => {
  [open, guarded] = await Promise.all([demoWorld({ hasBrokenSource: true }), demoWorld({ access: ACCESS })]);
});
afterAll(() => Promise.all([open.close(), guarded.close()]));

function request(
  path,
  { fields = {}, body = undefined, token = undefined, world = undefined, ...options } = {},
) {
  const { url } = world ?? (token ? guarded : open);
  return fetch(`${url}/api/v1${path}?${new URLSearchParams(fields)}`, {
    method: body === undefined ? "GET" : "POST",
    body: typeof body === "object" ? JSON.stringify(body) : body,
    headers: token ? { authorization: `Bearer ${token}` } : {},
    ...options,
  });
}

const get = async (path, fields, token) => (await request(path, { fields, token })).json();

async function linesOf(path, body, token) {
  const text = await (await request(path, { body, token })).text();
  return text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}

/** The lines of a watch so far. */
async function watching(watches, options = {}) {
  const leaving = new AbortController();
  onTestFinished(() => leaving.abort());
  const response = await request("/watch", { body: { watches }, signal: leaving.signal, ...options });

  let text = "";
  const collect = new WritableStream({ write: (piece) => void (text += piece) });
  response.body
    .pipeThrough(new TextDecoderStream())
    .pipeTo(collect)
    .catch(() => undefined);
  return {
    lines: () =>
      text
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    leave: () => leaving.abort(),
  };
}

describe("reading nodes", () => {
  it("gives exact values, and beside them the types that JSON loses", async () => {
    const { key } = await open.client.create("/catalog/typed", {
      big: 2n ** 63n - 1n,
      price: decimal("1.10"),
      whole: double(5),
      nested: { at: new Date(0), list: [NaN, null, tagged("objectId", "64f0")] },
      link: reference((await open.client.get("/catalog/shop")).key),
    });
    const reply = await get("/node", { key });

    expect(reply.node).toMatchObject({
      path: "/catalog/typed",
      properties: {
        big: "9223372036854775807",
        price: "1.10",
        whole: 5,
        nested: { list: ["NaN", null, "64f0"] },
      },
    });
    expect(reply.types).toEqual({
      big: "long",
      price: "decimal",
      whole: "double",
      nested: { at: "date", list: ["double", "null", "tagged:objectId"] },
      link: "reference",
    });
  });

  it("tells a lock, but not its token", async () => {
    const { token } = await open.client.locks.acquire("/catalog/books", { deep: true, owner: "nightly" });
    onTestFinished(() => open.client.locks.release(token));
    const reply = await get("/node", { path: "/catalog/books/emma" });

    expect(reply.lock).toMatchObject({ path: "/catalog/books", deep: true, owner: "nightly" });
    expect(JSON.stringify(reply)).not.toContain(token);
  });

  it("goes to the source with a maxAge of 0", async () => {
    await get("/node", { path: "/files/settings.json" });

    expect((await get("/node", { path: "/files/settings.json" })).cache).toBe("hit");
    expect((await get("/node", { path: "/files/settings.json", maxAge: "0" })).cache).toBe("miss");
  });

  it("pages children, and marks mounts and those that do not answer", async () => {
    const first = await get("/children", { path: "/", pageSize: 2, brief: true });
    const second = await get("/children", { path: "/", pageToken: first.nextPageToken });

    expect(first.nodes[0]).toMatchObject({ path: "/broken", mounted: "broken", placeholder: true });
    expect(first.nodes[1]).not.toHaveProperty("properties");
    expect(second).toEqual({
      nodes: [expect.objectContaining({ mounted: "files" })],
      cache: expect.any(String),
    });
  });

  it("leads back to a node of any name, and downloads it under that name", async () => {
    const names = fc.string({ unit: "binary", minLength: 1 }).map((text) => `x${text.replace(/[/\0]/g, "")}`);
    const examples = [["a b+c%20&#?"], ['"; x\r\nset-cookie: a=b'], ["photo[2]"], ["it's (1)*"]];
    const property = fc.asyncProperty(names, async (name) => {
      const { path } = await open.client.write(`/catalog/${name}[1]`, Buffer.from(name));
      const response = await request("/bytes", { fields: { path } });
      const [, fileName] = /^attachment; filename\*=UTF-8''([\w%.!~-]+)$/.exec(
        response.headers.get("content-disposition"),
      );

      expect(Buffer.from(await response.arrayBuffer()).toString()).toBe(name);
      expect(decodeURIComponent(fileName)).toBe(name);
      await open.client.remove(path);
    });
    await fc.assert(property, { numRuns: 20, examples });
  });
});

describe("bytes and text", () => {
  it.each(["page.html", "picture.svg", "script.js"])(
    "never serves %s as something that runs",
    async (name) => {
      open.save(`active/${name}`, "<script>1</script>");
      const { headers } = await request("/bytes", { fields: { path: `/files/active/${name}` } });

      expect(headers.get("content-type")).toBe("application/octet-stream");
      expect(headers.get("x-content-type-options")).toBe("nosniff");
      expect(headers.get("content-security-policy")).toMatch(/\bsandbox$/);
    },
  );

  it("streams a file that is larger than the socket's buffers, or a part of it", async () => {
    const bytes = Buffer.alloc(8 * 2 ** 20, "0123456789");
    open.save("large.bin", bytes);
    const whole = await request("/bytes", { fields: { path: "/files/large.bin" } });
    const part = await request("/bytes", { fields: { path: "/files/large.bin", offset: 12, length: 3 } });

    expect(bytes.equals(Buffer.from(await whole.arrayBuffer()))).toBe(true);
    expect(await part.text()).toBe("234");
  });

  it.each([
    ["a mark", Buffer.from("\ufeffcafé\r\n")],
    ["UTF-16", Buffer.from("\ufeffcafé\r\n", "utf16le")],
    ["a code page", Buffer.from("café\r\n", "latin1")],
  ])("previews text with %s", async (name, bytes) => {
    open.save(`texts/${name}`, bytes);

    expect(await get("/text", { path: `/files/texts/${name}` })).toMatchObject({
      text: "café\r\n",
      truncated: false,
    });
  });

  it("cuts a long text short, whatever character its range ends in", async () => {
    open.save("long.txt", "€".repeat(400_000));

    expect(await get("/text", { path: "/files/long.txt" })).toEqual({
      text: "€".repeat(100_000),
      truncated: true,
    });
  });
});

describe("queries", () => {
  it("binds variables exactly", async () => {
    await open.client.create("/catalog/shop/counter", { n: 2n ** 53n + 1n });
    const body =
      '{"statement": "SELECT n FROM [/catalog/shop] WHERE n = $n", "variables": {"n": 9007199254740993}}';

    expect(await linesOf("/query", body)).toContainEqual({ row: { n: "9007199254740993" } });
  });

  it("gives the headings of a table when it is asked to, from the first thousand rows", async () => {
    const children = Array.from({ length: 1001 }, (_, i) => ({ name: `r${i}`, properties: { n: i } }));
    Object.assign(children[999].properties, { late: true });
    Object.assign(children[1000].properties, { tooLate: true });
    await open.client.import("/", JSON.stringify({ name: "table", children }));
    const statement = "SELECT *, NAME() AS id FROM [/table] ORDER BY n";
    const headings = async (body) =>
      (await linesOf("/query", body)).findLast((it) => it.columnNames)?.columnNames;

    const names = await headings({ statement, columnNames: true });
    expect(names.filter((name) => !name.startsWith("jcr:"))).toEqual(["n", "late", "id"]);
    expect(names[0]).toBe("jcr:path");
    expect(await headings({ statement })).toBeUndefined();
  });

  it("ends with an error, not with done, if it fails after it has begun", async () => {
    const lines = await linesOf("/query", { statement: "SELECT CAST(title AS LONG) FROM [/catalog/books]" });

    expect(lines).toMatchObject([{ columns: [{}] }, { error: { kind: "invalid" } }]);
  });

  it("names what it could not read", async () => {
    const lines = await linesOf("/query", { statement: "SELECT * FROM [/broken]", allowPartial: true });

    expect(lines.at(-1)).toMatchObject({ done: true, unreadable: [{ source: "broken" }] });
  });
});

describe("watches", () => {
  it("go on when one of them fails, and end when the client leaves", async () => {
    const watch = await watching([{ path: "/broken" }, { path: "/catalog/shop", depth: 1 }]);
    await expect.poll(watch.lines).toContainEqual(expect.objectContaining({ watch: 1, type: "ready" }));
    await open.client.create("/catalog/shop/till");

    await expect
      .poll(() =>
        watch
          .lines()
          .map(({ watch, type }) => `${watch} ${type}`)
          .sort(),
      )
      .toEqual(["0 failed", "1 created", "1 ready"]);

    const openWatches = async () =>
      /^graftway_watch\w* (\d+)$/m.exec(await (await fetch(`${open.url}/metrics`)).text())[1];
    expect(await openWatches()).toBe("1");
    watch.leave();
    await expect.poll(openWatches).toBe("0");
  });

  it("say why they end when the gateway stops", async () => {
    const world = await demoWorld();
    const watch = await watching([{ path: "/catalog" }, { path: "/files" }], { world });
    await expect.poll(watch.lines).toHaveLength(2);
    await world.close();

    await expect.poll(() => watch.lines().slice(2)).toMatchObject([{ error: { kind: "unavailable" } }]);
  });
});

describe("a request that is wrong", () => {
  it.each([
    ["/node", {}, 400, 'set "path" or "key"'],
    ["/node", { fields: { path: "/", key: "a:b" } }, 400, 'set "path" or "key"'],
    ["/node", { fields: { pth: "/" } }, 400, 'no field "pth"'],
    ["/node", { fields: "path=/&path=/files" }, 400, "twice"],
    ["/node", { fields: { path: "/nope" } }, 404, "/nope"],
    ["/node", { fields: { path: "/", workspace: "nope" } }, 404, "workspace"],
    ["/session", { fields: { workspace: "nope" } }, 404, "workspace"],
    ["/node", { fields: { path: "/broken" } }, 503, "no route to it"],
    ["/children", { fields: { path: "/", pageSize: "-1" } }, 400, "pageSize"],
    ["/bytes", { fields: { path: "/catalog/shop" } }, 409, "no bytes"],
    ["/query", { body: "{" }, 400, "the body"],
    ["/query", { body: "[]" }, 400, "The body"],
    ["/query", { body: { statement: "SELEC" } }, 400, "SELEC"],
    ["/query", { body: " ".repeat(2 ** 25 + 1) }, 429, "limits.messageSize"],
    ["/query", {}, 405, "POST"],
    ["/watch", { body: { watches: Array(101).fill({ path: "/" }) } }, 400, "100"],
    ["/invalidate", { body: "", fields: { source: "files" } }, 400, "JSON body"],
    ["/invalidate", { body: { source: "files", path: "/" } }, 400, "at most one"],
    ["/mounts", { body: { source: "files", parent: "[a:b]" } }, 400, "not keys"],
    ["/mounts", { method: "DELETE", fields: { path: "/files" } }, 409, "configuration"],
  ])("to %s is refused with its cause (%#)", async (path, options, status, cause) => {
    const response = await request(path, options);

    expect((await response.json()).error.message).toContain(cause);
    expect(response.status).toBe(status);
  });
});

describe("access", () => {
  const reads = ["/session", "/node", "/children", "/bytes", "/text", "/sources", "/mounts"];
  const writes = [
    ["/mounts", { body: { source: "catalog", parent: "/files/notes" } }],
    ["/mounts", { method: "DELETE", fields: { path: "/files" } }],
    ["/invalidate", { body: {} }],
  ];
  const all = [
    ...reads.map((path) => [path, {}]),
    ["/query", { body: {} }],
    ["/watch", { body: {} }],
    ...writes,
  ];

  it.each(all)("to %s takes a token, in the header (%#)", async (path, options) => {
    const response = await request(path, { ...options, world: guarded, fields: { token: TOKENS.admin } });

    expect(response.status).toBe(401);
  });

  it.each(writes)("to change %s takes admin rights (%#)", async (path, options) => {
    expect((await request(path, { ...options, token: TOKENS.reader })).status).toBe(403);
  });

  it.each(["/node", "/children", "/bytes", "/text"])(
    "by %s finds nothing that is not granted",
    async (path) => {
      expect((await get(path, { path: "/files/products.csv" }, TOKENS.reader)).error.kind).toBe("not-found");
    },
  );

  it("shows a restricted caller only the way to its grant", async () => {
    const token = TOKENS.reader;
    const rows = await linesOf("/query", { statement: "SELECT [jcr:path] FROM [nt:file]" }, token);

    expect(rows.filter(({ row }) => row)).toEqual([{ row: { "jcr:path": "/files/notes/welcome.md" } }]);
    expect((await get("/children", { path: "/", brief: true }, token)).nodes).toEqual([
      { path: "/files", name: "files", primaryType: "nt:folder" },
    ]);
    expect(await get("/node", { path: "/files/notes" }, token)).not.toHaveProperty("mount");
    expect(await get("/sources", {}, token)).toMatchObject({ sources: [] });
    expect(await get("/mounts", {}, token)).toEqual({ mounts: [] });
  });

  it("tells nothing of a source's options", async () => {
    expect(JSON.stringify(await get("/sources", {}, TOKENS.admin))).not.toMatch(
      /catalog\.yaml|root|graftway-/,
    );
  });

  it.each([{ origin: "http://other.example" }, { origin: "null" }, { host: "other.example" }])(
    "is refused with the header %j",
    async (headers) => {
      const reply = await httpCall(open.gateway.httpAddress, "/api/v1/invalidate", {
        method: "POST",
        headers,
      });

      expect(reply.status).toBe(403);
    },
  );
});

describe("the console's files", () => {
  it("need no token, and come with a policy that allows only themselves", async () => {
    const page = await fetch(guarded.url);
    const links = [...(await page.text()).matchAll(/(?:src|href)="(.*?)"/g)].map(([, link]) => link);

    expect(page.headers.get("content-security-policy")).toMatch(/^default-src 'none'; script-src 'self';/);
    expect(links).toContain("console/main.js");
    for (const link of links) expect((await fetch(`${guarded.url}/${link}`)).status, link).toBe(200);
  });

  it.each(["/console/../assets.js", "/console/..%2Fassets.js", "/console/", "/console/constructor"])(
    "do not include %s",
    async (path) => {
      expect((await httpCall(open.gateway.httpAddress, path)).status).toBe(404);
    },
  );
});
