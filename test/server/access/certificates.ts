import { generateKeyPairSync, randomBytes, sign, X509Certificate } from "node:crypto";

// Just enough DER to issue certificates, so that the tests need no openssl and hold no key.
function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const size = body.length;
  const length = size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 255];
  return Buffer.concat([Buffer.from([tag, ...length]), body]);
}
const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, "hex"));
const nameOf = (commonName) => sequence(der(0x31, sequence(oid("550403"), der(0x0c, commonName))));
const timeOf = (date) => der(0x17, `${date.replaceAll("-", "").slice(2)}000000Z`);

const ECDSA_SHA256 = sequence(oid("2a8648ce3d040302"));
const IS_AUTHORITY = sequence(oid("551d13"), der(0x04, sequence(der(0x01, [255]))));

/** Without an issuer, an authority. Any other certificate is good for localhost too. */
export function issue(name, issuer = undefined, uri = undefined) {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const alternatives = [der(0x82, "localhost"), ...(uri ? [der(0x86, uri)] : [])];
  const body = sequence(
    der(0xa0, der(0x02, [2])),
    der(0x02, [1], randomBytes(8)),
    ECDSA_SHA256,
    nameOf(issuer?.name ?? name),
    sequence(timeOf("2020-01-01"), timeOf("2049-01-01")),
    nameOf(name),
    publicKey.export({ type: "spki", format: "der" }),
    der(
      0xa3,
      sequence(issuer ? sequence(oid("551d11"), der(0x04, sequence(...alternatives))) : IS_AUTHORITY),
    ),
  );

  const key = privateKey.export({ type: "pkcs8", format: "pem" });
  const signature = der(0x03, [0], sign("sha256", body, issuer?.key ?? key));
  return { name, key, cert: new X509Certificate(sequence(body, ECDSA_SHA256, signature)).toString() };
}
