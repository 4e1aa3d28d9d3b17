import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { Path } from "../../../connectors/sdk/index.js";
import { certificates, dial, serve, signal } from "./served.js";

describe("a plugin on the network", () => {
  const { folder, read } = certificates("plugin", "gateway", "stranger");
  const served = { cert: read("plugin.pem"), key: read("plugin.key") };
  const trust = { ca: "plugin-ca.pem", serverName: "localhost" };
  afterAll(() => rmSync(folder, { recursive: true }));

  it("takes only its token, over TLS, and a wrong one is an outage that shows no secret", async () => {
    const { address } = await serve({ tls: served, token: "right-secret" });
    expect(
      await (await dial({ address, tls: trust, token: "right-secret" }, folder)).get(Path.root, signal()),
    ).toBeDefined();

    for (const token of [undefined, "wrong-secret"]) {
      const error = await dial({ address, tls: trust, token }, folder).catch((thrown) => thrown);
      expect(error).toMatchObject({
        kind: "unavailable",
        message: expect.stringContaining("token is missing or wrong"),
      });
      expect(error.message).not.toContain("-secret");
    }
    const distrusting = dial(
      { address, tls: { ...trust, ca: "stranger-ca.pem" }, token: "right-secret" },
      folder,
    );
    await expect(distrusting).rejects.toThrow(/certificate/);
  });

  it("takes only a certificate that it trusts, under mutual TLS", async () => {
    const { address } = await serve({ tls: { ...served, ca: read("gateway-ca.pem") } });
    const as = (name) =>
      dial({ address, tls: { ...trust, cert: `${name}.pem`, key: `${name}.key` } }, folder);

    expect(await (await as("gateway")).get(Path.root, signal())).toBeDefined();
    await expect(as("stranger")).rejects.toMatchObject({ kind: "unavailable" });
    await expect(dial({ address, tls: trust }, folder)).rejects.toMatchObject({ kind: "unavailable" });
  });

  it.each(["utf8", "utf16le"])(
    "reads a PEM file saved as %s with a byte-order mark and CRLF",
    async (encoding) => {
      const { address } = await serve({ tls: served });
      writeFileSync(
        join(folder, "saved.pem"),
        `\uFEFF${String(read("plugin-ca.pem")).replaceAll("\n", "\r\n")}`,
        encoding,
      );

      const connector = await dial({ address, tls: { ...trust, ca: "saved.pem" } }, folder);
      expect(await connector.get(Path.root, signal())).toBeDefined();
    },
  );

  it("refuses to listen beyond loopback with nothing to keep strangers out", async () => {
    await expect(serve({ listen: "0.0.0.0:0" })).rejects.toThrow('Set "token"');
  });
});
