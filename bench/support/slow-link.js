import { once } from "node:events";
import { connect, createServer } from "node:net";

/** A proxy on loopback that holds all bytes for half of `roundTrip` milliseconds, each way. Gives its address. */
export async function startSlowLink(lab, port, roundTrip) {
  function forward(from, to) {
    from.on("data", (bytes) => setTimeout(() => to.write(bytes), roundTrip / 2));
    from.on("close", () => setTimeout(() => to.destroy(), roundTrip / 2));
    from.on("error", () => undefined);
  }

  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: "127.0.0.1", port, noDelay: true });
    forward(near, far);
    forward(far, near);
  });
  await once(lab.own(server).listen(0, "127.0.0.1"), "listening");
  return `127.0.0.1:${server.address().port}`;
}
