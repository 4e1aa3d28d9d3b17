import { once } from "node:events";
import { createServer } from "node:http";
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { expect, it, onTestFinished } from "vitest";
import { outcomeOf } from "./requests.js";
import { guarded, openWatch, ROLES } from "./setup.js";

const NOW = Date.parse("2030-01-01T00:00:00Z") / 1000;
const CLAIMS = {
  iss: "https://issuer.example",
  aud: "graftway",
  sub: "ann",
  exp: NOW + 86_400,
  roles: ["reader"],
};
const INVALID = "unauthenticated TOKEN_INVALID";

async function keyPair(kid, alg) {
  const { publicKey, privateKey } = await generateKeyPair(alg, { extractable: true });
  return {
    jwk: { ...(await exportJWK(publicKey)), kid },
    privateJwk: await exportJWK(privateKey),
    sign: async (claims = {}, header = { kid }) => ({
      token: await new SignJWT({ ...CLAIMS, ...claims })
        .setProtectedHeader({ alg, ...header })
        .sign(privateKey),
    }),
  };
}
const [first, second, rsa] = await Promise.all([
  keyPair("1", "ES256"),
  keyPair("2", "ES256"),
  keyPair("3", "RS256"),
]);
const setOf = (...pairs) => JSON.stringify({ keys: pairs.map(({ jwk }) => jwk) });

const configOf = (jwt) => ({
  access: { roles: ROLES, jwt: { keys: "keys.json", issuer: CLAIMS.iss, audience: CLAIMS.aud, ...jwt } },
});

it("takes only a JWT that is signed, current, and from its issuer for its audience", async () => {
  const { tryWith } = await guarded(configOf(), { "keys.json": setOf(first, rsa) });
  const publicKeyAsSecret = Buffer.from(JSON.stringify(first.jwk));
  const cases = [
    [await first.sign(), "ok"],
    [await rsa.sign({ aud: ["other", "graftway"], nbf: NOW + 30 }), "ok"],
    [await first.sign({ iss: "https://other.example" }), INVALID],
    [await first.sign({ aud: "other" }), INVALID],
    [await first.sign({ nbf: NOW + 600 }), INVALID],
    [await first.sign({ exp: undefined }), INVALID],
    [await first.sign({ sub: undefined }), INVALID],
    [await first.sign({ exp: NOW }), "unauthenticated TOKEN_EXPIRED"],
    [await first.sign({ roles: ["constructor", 7, "unknown"] }), "forbidden FORBIDDEN"],
    [await second.sign(), INVALID],
    [await second.sign({}, { kid: "1" }), INVALID],
    [await second.sign({}, { jwk: second.jwk }), INVALID],
    [{ token: new UnsecuredJWT(CLAIMS).encode() }, INVALID],
    [
      { token: await new SignJWT(CLAIMS).setProtectedHeader({ alg: "HS256" }).sign(publicKeyAsSecret) },
      INVALID,
    ],
    [{ token: "not.a.jwt" }, INVALID],
  ];

  for (const [i, [options, outcome]] of cases.entries())
    expect([i, await tryWith(options)]).toEqual([i, outcome]);
});

it.each([
  [{ rolesClaim: "realm_access.roles" }, { realm_access: { roles: ["docs"] } }],
  [{ rolesClaim: "https://shop.example/roles" }, { "https://shop.example/roles": ["docs"] }],
  [{ rolesClaim: "scope" }, { scope: "openid docs" }],
  [{ roles: ["docs"] }, { roles: undefined }],
])("finds the roles with %j", async (settings, claims) => {
  const files = { "keys.json": setOf(first, second) };
  const { clientWith } = await guarded(configOf({ ...settings, nameClaim: "email" }), files);
  const client = clientWith(await second.sign({ ...claims, email: "ann@shop.example" }, {}));

  expect(await outcomeOf(client.create("/docs"))).toBe("ok");
  await expect(client.create("/other")).rejects.toThrow("jwt:ann@shop.example has no write access");
});

it.each([
  ["roles", "Library all", "forbidden FORBIDDEN", "forbidden FORBIDDEN"],
  ["roles", ["reader all"], "ok", "forbidden FORBIDDEN"],
  ["roles", "reader all", "ok", "forbidden FORBIDDEN"],
  ["roles", "all", "ok", "ok"],
  ["roles", " docs  all", "ok", "ok"],
  ["roles", "constructor all", "forbidden FORBIDDEN", "forbidden FORBIDDEN"],
  ["scope", "Library all", "ok", "ok"],
  ["scp", "reader all", "ok", "ok"],
])(
  "takes the claim %s: %j for a list of roles only if it can be nothing else",
  async (claim, text, read, write) => {
    const { access } = configOf({ rolesClaim: claim });
    const roles = { ...ROLES, "reader all": ROLES.reader };
    const { clientWith } = await guarded({ access: { ...access, roles } }, { "keys.json": setOf(first) });
    const client = clientWith(await first.sign({ [claim]: text }));

    expect([await outcomeOf(client.get("/")), await outcomeOf(client.create("/a"))]).toEqual([read, write]);
  },
);

it("ends a stream when its JWT expires, or its key is withdrawn", async () => {
  const served = await guarded(configOf(), { "keys.json": setOf(first, second) });
  const brief = await openWatch(served.clientWith(await first.sign({ exp: NOW + 5 })));
  const lasting = await openWatch(served.clientWith(await second.sign()));

  await served.inTime(() => brief.outcome).toBe("unauthenticated TOKEN_EXPIRED");
  served.save("keys.json", "{");
  await served.inTime(() => served.logs.at(-1).msg).toContain("stays in force");
  expect(lasting.outcome).toBe("open");

  served.save("keys.json", setOf(first));
  await served.inTime(() => lasting.outcome).toBe(INVALID);
});

it("refuses a key set with a private key, and does not quote it", async () => {
  const files = { "keys.json": JSON.stringify({ keys: [first.privateJwk] }) };
  const { message } = await guarded(configOf(), files).catch((error) => error);

  expect(message).toContain("of public keys");
  expect(message).not.toContain(first.privateJwk.d);
});

it("fetches keys from a URL sparingly, follows their rotation, and outlasts the issuer", async () => {
  const issuer = { status: 503, body: setOf(first), fetches: 0 };
  const server = createServer((_, response) => {
    issuer.fetches++;
    response.writeHead(issuer.status).end(issuer.body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const config = configOf({ keys: `http://127.0.0.1:${server.address().port}/keys` });
  const { tryWith, clock, inTime, reconfigure } = await guarded(config);

  expect(await tryWith(await first.sign())).toBe("unavailable KEY_SET_DOWN");
  issuer.status = 200;
  clock.advance(10_000);
  expect(await tryWith(await first.sign())).toBe("ok");

  for (const kid of ["a", "b", "c"]) expect(await tryWith(await first.sign({}, { kid }))).toBe(INVALID);
  expect(issuer.fetches).toBe(2);

  issuer.body = setOf(first, second);
  clock.advance(10_000);
  expect(await tryWith(await second.sign())).toBe("ok");

  issuer.status = 503;
  await reconfigure(config);
  clock.advance(600_000);
  await inTime(() => issuer.fetches).toBeGreaterThan(3);
  const old = await first.sign();
  expect(await tryWith(old)).toBe("ok");

  Object.assign(issuer, { status: 200, body: setOf(second) });
  await inTime(() => tryWith(old)).toBe(INVALID);
});
