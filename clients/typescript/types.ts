import { TypeServiceService as service } from "../../proto/gen/graftway/v1/type_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";

export interface NodeType {
  readonly name: string;
  readonly supertypes: readonly string[];
  readonly mixin: boolean;
  readonly abstract: boolean;
  readonly builtIn: boolean;
}

/** The names of a CND text's types, by what became of them. */
export interface Registered {
  readonly added: readonly string[];
  readonly changed: readonly string[];
  readonly unchanged: readonly string[];
}

export interface Namespace {
  readonly prefix: string;
  readonly uri: string;
}

/** Node types and namespaces, which all workspaces share. */
export class Types {
  constructor(private readonly connection: Connection) {}

  /** Adds or replaces the types of a CND text, all or none. `fileName` is for errors. */
  register(cnd: string, options: CallOptions & { readonly fileName?: string } = {}): Promise<Registered> {
    return this.connection.call(service.registerTypes, { cnd, fileName: options.fileName ?? "" }, options);
  }

  async unregister(names: readonly string[], options?: CallOptions): Promise<void> {
    await this.connection.call(service.unregisterTypes, { names: [...names] }, options);
  }

  /** The registered types, and with `builtIn` the built-in ones too. */
  async list(options: CallOptions & { readonly builtIn?: boolean } = {}): Promise<NodeType[]> {
    const request = { names: [], includeBuiltIn: options.builtIn ?? false };
    return (await this.connection.callWithRetry(service.listTypes, request, options)).types;
  }

  /** These types, or all registered ones, as a text that `register` takes. */
  async cnd(names: readonly string[] = [], options?: CallOptions): Promise<string> {
    const request = { names: [...names], includeBuiltIn: false };
    return (await this.connection.callWithRetry(service.listTypes, request, options)).cnd;
  }

  async namespaces(options?: CallOptions): Promise<Namespace[]> {
    return (await this.connection.callWithRetry(service.listNamespaces, {}, options)).namespaces;
  }

  async registerNamespace(prefix: string, uri: string, options?: CallOptions): Promise<void> {
    await this.connection.callWithRetry(service.registerNamespace, { prefix, uri }, options);
  }

  async unregisterNamespace(prefix: string, options?: CallOptions): Promise<void> {
    await this.connection.call(service.unregisterNamespace, { prefix }, options);
  }
}
