import { join } from "node:path";
import { pino } from "pino";
import { describe, expect, it } from "vitest";
import { overlayOf } from "../../../clients/cli/local/serve-flags.js";
import { resolveConfig } from "../../../gateway/app/config/load.js";
import { checkExposure } from "../../../gateway/server/access/exposure.js";
import { runCli } from "../../support/cli.js";
import { issue } from "./certificates.js";
import { httpCall, outcomeOf } from "./requests.js";
import { guarded, openWatch, ROLES, secretOf, tokenFor } from "./setup.js";

const [authority, stranger] = [issue("Authority"), issue("Stranger")];
const server = issue("gateway", authority);
const billing = issue("billing", authority);
const FILES = { "ca.pem": authority.cert, "cert.pem": server.cert, "key.pem": server.key };
const TLS = { cert: "cert.pem", key: "key.pem" };
const MUTUAL = { ...TLS, clientCa: "ca.pem" };

function tlsOf({ cert, key } = {}, ca = authority.cert) {
  return { tls: { ca, cert, key, serverName: "localhost", servername: "localhost" } };
}

describe("TLS", () => {
  it("is served on both ports, to clients that trust the certificate", async () => {
    const { tryWith, gateway } = await guarded({ tls: TLS, http: undefined }, FILES);

    expect(await tryWith(tlsOf())).toBe("ok");
    expect(await tryWith(tlsOf({}, stranger.cert))).toBe("unavailable TLS_FAILED");
    expect(await tryWith({})).toMatch(/^unavailable/);
    expect((await httpCall(gateway.httpAddress, "/metrics", tlsOf())).status).toBe(200);
    await expect(httpCall(gateway.httpAddress, "/metrics")).rejects.toThrow();
  });

  it("takes up a renewed certificate once its key is there too, and keeps open streams", async () => {
    const served = await guarded({ tls: TLS, http: undefined }, FILES);
    const watch = await openWatch(served.clientWith(tlsOf()));
    const renewed = issue("gateway", stranger);

    served.save("cert.pem", renewed.cert.replaceAll("\n", "\r\n"));
    await served.inTime(() => served.logs.at(-1).msg).toContain("stays in force");
    expect(await served.tryWith(tlsOf())).toBe("ok");

    served.save("key.pem", `\uFEFF${renewed.key}`);
    await served.inTime(() => served.tryWith(tlsOf({}, stranger.cert))).toBe("ok");
    expect((await httpCall(served.gateway.httpAddress, "/healthz", tlsOf({}, stranger.cert))).status).toBe(
      200,
    );
    expect(watch.outcome).toBe("open");
  });

  it("refuses files that are not a certificate and its key, and a reload that would change the handshake", async () => {
    for (const faulty of [{ "key.pem": billing.key }, { "key.pem": "" }, { "ca.pem": "hello" }])
      await expect(guarded({ tls: MUTUAL }, { ...FILES, ...faulty })).rejects.toThrow("Cannot use tls");

    const { reconfigure } = await guarded({ tls: TLS }, FILES);
    for (const tls of [undefined, MUTUAL])
      await expect(reconfigure({ tls })).rejects.toThrow("takes a restart");
  });

  it("carries a token from a gateway that mounts this one", async () => {
    const access = { roles: ROLES, tokens: [tokenFor("edge", "docs")] };
    const inner = await guarded({ tls: TLS, access }, FILES);
    await inner.clientWith({ ...tlsOf(), token: secretOf("edge") }).create("/docs");

    const options = {
      gateway: inner.address,
      token: secretOf("edge"),
      tls: { ca: "ca.pem", serverName: "localhost" },
    };
    const outer = await guarded(
      {
        sources: { inner: { connector: "remote", options, watch: false } },
        projections: [{ source: "inner" }],
      },
      FILES,
    );
    expect((await outer.client.get("/inner/docs")).name).toBe("docs");
  });
});

describe("mutual TLS", () => {
  it("lets in only holders of a certificate from the authority, though probes need none", async () => {
    const served = await guarded({ tls: MUTUAL, http: undefined }, FILES);
    const statusOf = async (path, holder) =>
      (await httpCall(served.gateway.httpAddress, path, tlsOf(holder))).status;

    for (const holder of [undefined, issue("billing", stranger)]) {
      expect(await served.tryWith(tlsOf(holder))).toMatch(/^unavailable/);
      expect([await statusOf("/metrics", holder), await statusOf("/readyz", holder)]).toEqual([401, 200]);
    }
    expect(await statusOf("/metrics", billing)).toBe(200);
    expect(served.logs).toContainEqual(
      expect.objectContaining({ method: "metrics", outcome: "unauthenticated" }),
    );

    served.save("client.pem", billing.cert);
    served.save("client.key", billing.key);
    const flags = { ca: "ca.pem", cert: "client.pem", key: "client.key" };
    const args = Object.entries(flags).flatMap(([flag, file]) => [
      `--tls-${flag}`,
      join(served.directory, file),
    ]);
    const run = await runCli(["create", "/a", ...args], {
      server: served.address.replace("127.0.0.1", "localhost"),
    });
    expect(run).toMatchObject({ code: 0 });
    expect(served.logs).toContainEqual(expect.objectContaining({ method: "Commit", caller: "cert:billing" }));
  });

  it("gives roles by a certificate's names, beside tokens, until it expires", async () => {
    const certificates = [
      { name: "billing", roles: ["reader"] },
      { name: "spiffe://shop/editor", roles: ["docs"] },
    ];
    const access = { roles: ROLES, certificates, tokens: [tokenFor("root", "all")] };
    const served = await guarded({ tls: { ...MUTUAL, requireClientCert: false }, access }, FILES);
    const create = (options) => outcomeOf(served.clientWith(options).create("/docs"));

    expect(await create(tlsOf(billing))).toBe("forbidden FORBIDDEN");
    expect(await create(tlsOf(issue("x", authority, "a, URI:spiffe://shop/editor")))).toBe(
      "forbidden FORBIDDEN",
    );
    expect(await create(tlsOf(issue("x", authority, "spiffe://shop/editor")))).toBe("ok");
    expect(await served.tryWith(tlsOf(issue("billing", stranger)))).toBe("unauthenticated NO_CREDENTIALS");
    expect(await served.tryWith({ ...tlsOf(), token: secretOf("root") })).toBe("ok");

    const watch = await openWatch(served.clientWith(tlsOf(billing)));
    served.clock.advance(20 * 365 * 86_400_000);
    await served.inTime(() => watch.outcome).toBe("unauthenticated CERTIFICATE_EXPIRED");
  });
});

describe("an address beyond loopback", () => {
  const OPEN = { listen: "0.0.0.0:1" };
  const access = { roles: ROLES, tokens: [tokenFor("ann")] };

  function verdictOn(config) {
    const warnings = [];
    try {
      checkExposure(config, config, pino({}, { write: (line) => warnings.push(line) }));
      return warnings.length > 0 ? "warned" : "served";
    } catch (error) {
      return error.reason;
    }
  }

  it.each([
    [{ listen: "localhost:1", http: "[::1]:2" }, "served"],
    [{ listen: "127.8.8.8:1" }, "served"],
    [OPEN, "INSECURE"],
    [{ listen: "[::]:1" }, "INSECURE"],
    [{ listen: "127.0.0.1.example:1" }, "INSECURE"],
    [{ http: "0.0.0.0:1" }, "INSECURE"],
    [{ ...OPEN, tls: TLS }, "INSECURE"],
    [{ ...OPEN, tls: { ...MUTUAL, requireClientCert: false } }, "INSECURE"],
    [{ ...OPEN, access: { roles: ROLES, anonymous: ["reader"] } }, "INSECURE"],
    [{ ...OPEN, access: { ...access, anonymous: ["docs"] } }, "INSECURE"],
    [{ ...OPEN, insecure: true }, "warned"],
    [{ ...OPEN, access }, "warned"],
    [{ ...OPEN, tls: TLS, access: { ...access, anonymous: ["reader"] } }, "served"],
    [{ ...OPEN, tls: MUTUAL }, "served"],
  ])("%j is %s", async (input, verdict) => {
    expect(verdictOn(await resolveConfig(input, "."))).toBe(verdict);
  });

  it("is refused at the start, unless serve has --insecure", async () => {
    await expect(guarded(OPEN)).rejects.toThrow(/0.0.0.0:1 is open to other machines.*--insecure/);
    expect(verdictOn(await overlayOf({ insecure: true })(await resolveConfig(OPEN, ".")))).toBe("warned");
  });
});
