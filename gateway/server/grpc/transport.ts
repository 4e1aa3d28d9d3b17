import type { PeerCertificate } from "node:tls";
import {
  type Metadata,
  type ServerInterceptingCallInterface,
  status as Code,
  type StatusObject,
} from "@grpc/grpc-js";
import type { IncomingRequest } from "../access/served-call.js";

/** How much of one stream may wait for the network. */
const MAX_UNSENT = { bytes: 2 ** 20, messages: 16 };

const OK = { code: Code.OK, details: "OK" };

/**
 * One gRPC call as messages of bytes, on the interface that grpc-js gives to interceptors. Its usual handlers wrap each
 * call in a Node stream, which reads 16 messages ahead however large they are, and sends one message a turn. Here a
 * message is read only when it is asked for, and a short reply leaves together with its status.
 *
 * After a cancellation, a promise of this class never settles, so wait for it under the call's signal.
 */
export class Transport implements IncomingRequest {
  #isCancelled = false;
  #metadata: Metadata | undefined;
  #certificate: PeerCertificate | undefined;
  #onCancel: (() => void) | undefined;
  #onMessage: ((message: Buffer | undefined) => void) | undefined;
  #onRoom: (() => void) | undefined;
  #unsentBytes = 0;
  #unsentMessages = 0;

  constructor(private readonly call: ServerInterceptingCallInterface) {}

  /** Calls `serve` once the headers are in. */
  start(serve: (transport: Transport) => void): void {
    this.call.start({
      onReceiveMetadata: (metadata) => {
        this.#metadata = metadata;
        serve(this);
      },
      onReceiveMessage: (message: Buffer) => this.#onMessage?.(message),
      onReceiveHalfClose: () => this.#onMessage?.(undefined),
      onCancel: () => {
        this.#isCancelled = true;
        this.#onCancel?.();
      },
    });
  }

  /** The next message, or `undefined` after the last. */
  receive(): Promise<Buffer | undefined> {
    return new Promise((resolve) => this.#read(resolve));
  }

  /** For a method that takes one message. Any other number of them ends the call, as gRPC prescribes. */
  receiveOne(serve: (message: Buffer) => void): void {
    const refuse = (): void =>
      this.call.sendStatus({ code: Code.UNIMPLEMENTED, details: "This method takes exactly one message." });

    this.#read((message) =>
      message ? this.#read((extra) => (extra ? refuse() : serve(message))) : refuse(),
    );
  }

  /** Returns a promise if the sender must wait before it sends more. */
  send(message: Buffer): Promise<void> | undefined {
    const size = message.length;
    this.#unsentBytes += size;
    this.#unsentMessages++;
    this.call.sendMessage(message, () => {
      this.#unsentBytes -= size;
      this.#unsentMessages--;
      if (this.#hasRoom) this.#onRoom?.();
    });
    return this.#hasRoom ? undefined : new Promise((resolve) => (this.#onRoom = resolve));
  }

  /** The status follows the messages that were sent. */
  end(status: Pick<StatusObject, "code" | "details"> = OK): void {
    this.call.sendStatus(status);
  }

  header(name: string): string | undefined {
    return this.#metadata?.get(name)[0]?.toString();
  }

  /** Cached, because grpc-js parses the certificate at each call, and an open stream is checked every second. */
  certificate(): PeerCertificate | undefined {
    return (this.#certificate ??= this.call.getAuthContext().sslPeerCertificate);
  }

  peer(): string {
    return this.call.getPeer();
  }

  onCancel(listener: () => void): void {
    if (this.#isCancelled) listener();
    else this.#onCancel = listener;
  }

  get #hasRoom(): boolean {
    return this.#unsentBytes < MAX_UNSENT.bytes && this.#unsentMessages < MAX_UNSENT.messages;
  }

  #read(onMessage: (message: Buffer | undefined) => void): void {
    this.#onMessage = onMessage;
    this.call.startRead();
  }
}
