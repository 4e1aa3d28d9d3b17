import type { SequencerDefinition } from "../../../../connectors/sdk/sequencer.js";

/** The one place that names the built-in sequencers. Each is imported when a rule first uses it. */
export const BUILT_IN = new Map<string, () => Promise<SequencerDefinition>>([
  ["csv", async () => (await import("./csv.js")).default],
  ["json", async () => (await import("./structured.js")).json],
  ["yaml", async () => (await import("./structured.js")).yaml],
  ["xml", async () => (await import("./xml.js")).default],
  ["xsd", async () => (await import("./xsd.js")).default],
  ["wsdl", async () => (await import("./wsdl.js")).default],
  ["cnd", async () => (await import("./cnd.js")).default],
  ["image", async () => (await import("./image.js")).default],
  ["audio", async () => (await import("./audio.js")).default],
  ["office", async () => (await import("./office/index.js")).default],
  ["pdf", async () => (await import("./pdf.js")).default],
  ["zip", async () => (await import("./zip.js")).default],
  ["java", async () => (await import("./java/index.js")).default],
]);
