// A gRPC client that is only frames on a socket. h2load sends one body in every call, so it cannot ask for
// distinct nodes, and a grpc-js client costs as much as the server that it would be measuring.

import { once } from "node:events";
import { connect } from "node:net";

const PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const [DATA, HEADERS, RESET, SETTINGS, PING, WINDOW_UPDATE] = [0, 1, 3, 4, 6, 8];
const [END_STREAM, ACK, END_HEADERS] = [1, 1, 4];
const FRAME_HEAD = 9;
const MAX_FRAME = 16_384;
const INITIAL_WINDOW_SETTING = 4;
const FIRST_WINDOW = 65_535;
const WINDOW = 2 ** 30 + FIRST_WINDOW;
const FIRST_DYNAMIC_INDEX = 62;

/** Bytes before each gRPC message: a flag and its length. */
export const MESSAGE_HEAD = 5;

/** One connection to one method on loopback. */
export class Line {
  #socket;
  #streams = new Map();
  #nextId = 1;
  #headers;
  #repeatedHeaders;
  #unsent = [];
  #sendWindow = FIRST_WINDOW;
  #received = 0;
  #partial = Buffer.alloc(0);

  static async open(port, method, metadata = {}) {
    const socket = connect({ host: "127.0.0.1", port, noDelay: true });
    await once(socket, "connect");
    return new Line(socket, {
      ":method": "POST",
      ":scheme": "http",
      ":path": method,
      ":authority": `127.0.0.1:${port}`,
      "content-type": "application/grpc",
      te: "trailers",
      ...metadata,
    });
  }

  constructor(socket, headers) {
    // HPACK: the first call adds each header to the server's table, and later ones give only their indexes.
    const entries = Object.entries(headers);
    this.#headers = Buffer.concat(entries.flatMap((entry) => [Buffer.of(0x40), ...entry.map(shortText)]));
    this.#repeatedHeaders = Buffer.from(entries.map((_, i) => 0x80 | (FIRST_DYNAMIC_INDEX + i)).reverse());

    this.#socket = socket;
    socket.on("data", (chunk) => this.#read(chunk));
    socket.on("error", () => undefined);
    socket.on("close", () => this.#streams.forEach(({ reject }) => reject(new Error("The server hung up."))));

    const setting = Buffer.concat([Buffer.of(0, INITIAL_WINDOW_SETTING), uint32(WINDOW)]);
    socket.write(PREFACE);
    socket.write(frame(SETTINGS, 0, 0, setting));
    socket.write(frame(WINDOW_UPDATE, 0, 0, uint32(WINDOW - FIRST_WINDOW)));
  }

  /** The reply's first message. A failed call has none, and throws. */
  async call(message) {
    const chunks = [];
    await this.stream(message, (chunk) => chunks.push(chunk));

    const body = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    if (body.length === 0) throw new Error("A call was answered with an error.");
    return body.subarray(MESSAGE_HEAD, MESSAGE_HEAD + body.readUInt32BE(1));
  }

  /** Gives `onData` the reply's bytes as they come, message heads included, and resolves at their end. */
  stream(message, onData) {
    const body = framed(message);
    if (body.length > MAX_FRAME) throw new Error(`A request must fit in ${MAX_FRAME} bytes.`);

    return new Promise((resolve, reject) => {
      if (this.#socket.destroyed) throw new Error("The server hung up.");
      if (this.#unsent.push({ body, onData, resolve, reject }) === 1) setImmediate(() => this.#send());
    });
  }

  close() {
    this.#socket.destroy();
  }

  #send() {
    const frames = [];
    while (this.#unsent.length > 0 && this.#unsent[0].body.length <= this.#sendWindow) {
      const [stream, id] = [this.#unsent.shift(), this.#nextId];
      frames.push(frame(HEADERS, END_HEADERS, id, this.#headers), frame(DATA, END_STREAM, id, stream.body));
      this.#streams.set(id, stream);
      this.#nextId += 2;
      this.#sendWindow -= stream.body.length;
      this.#headers = this.#repeatedHeaders;
    }
    if (frames.length > 0) this.#socket.write(Buffer.concat(frames));
  }

  #read(chunk) {
    const bytes = this.#partial.length === 0 ? chunk : Buffer.concat([this.#partial, chunk]);
    let at = 0;
    while (at + FRAME_HEAD <= bytes.length) {
      const end = at + FRAME_HEAD + bytes.readUIntBE(at, 3);
      if (end > bytes.length) break;

      const id = bytes.readUInt32BE(at + 5);
      this.#onFrame(bytes[at + 3], bytes[at + 4], id, bytes.subarray(at + FRAME_HEAD, end));
      at = end;
    }
    this.#partial = bytes.subarray(at);
  }

  #onFrame(type, flags, id, payload) {
    const stream = this.#streams.get(id);
    if (type === DATA) {
      if (payload.length > 0) stream?.onData(payload);
      this.#acknowledge(id, payload.length);
    } else if (type === RESET || (type === HEADERS && flags & END_STREAM)) {
      this.#streams.delete(id);
      if (type === RESET) stream?.reject(new Error("The server reset a call."));
      else stream?.resolve();
    } else if (type === WINDOW_UPDATE && id === 0) {
      this.#sendWindow += payload.readUInt32BE();
      this.#send();
    } else if ((type === SETTINGS || type === PING) && !(flags & ACK)) {
      this.#socket.write(frame(type, ACK, 0, type === PING ? payload : Buffer.alloc(0)));
    }
  }

  /** Only a long download nears its stream's window, and it has its connection to itself. */
  #acknowledge(id, length) {
    this.#received += length;
    if (this.#received < WINDOW / 4) return;

    for (const each of [0, id]) this.#socket.write(frame(WINDOW_UPDATE, 0, each, uint32(this.#received)));
    this.#received = 0;
  }
}

/** A message as it stands in a call's body. */
export function framed(message) {
  return Buffer.concat([Buffer.of(0), uint32(message.length), message]);
}

function frame(type, flags, id, payload) {
  const bytes = Buffer.allocUnsafe(FRAME_HEAD + payload.length);
  bytes.writeUIntBE(payload.length, 0, 3);
  bytes[3] = type;
  bytes[4] = flags;
  bytes.writeUInt32BE(id, 5);
  bytes.set(payload, FRAME_HEAD);
  return bytes;
}

function shortText(text) {
  if (text.length >= 127) throw new Error("A header must be under 127 characters.");
  return Buffer.concat([Buffer.of(text.length), Buffer.from(text)]);
}

function uint32(value) {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
