import type { PeerCertificate } from "node:tls";
import type { Principal } from "./identity.js";
import type { AccessSettings } from "./settings.js";

/** A verified client certificate has the roles of every entry that has one of its names. */
export function principalOf(
  certificate: PeerCertificate,
  entries: AccessSettings["certificates"],
): Principal {
  const names = namesOf(certificate);
  const matching = entries.filter(({ name }) => name === "*" || names.includes(name));
  const name = matching.find((entry) => entry.name !== "*")?.name ?? names[0] ?? certificate.fingerprint256;
  return {
    name: `cert:${name}`,
    roles: matching.flatMap(({ roles }) => roles),
    until: Date.parse(certificate.valid_to),
  };
}

function namesOf(certificate: Partial<PeerCertificate>): string[] {
  // Node quotes and escapes a name that holds a comma, so no name can pose as two.
  const alternatives = (certificate.subjectaltname ?? "")
    .split(", ")
    .flatMap((entry) => /^(?:DNS|URI|email):(.+)$/.exec(entry)?.[1] ?? []);
  return [certificate.subject?.CN ?? [], alternatives].flat();
}
