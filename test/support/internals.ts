import { vi } from "vitest";
import * as assembly from "../../gateway/app/grpc-services.js";
import { testGateway } from "./gateway.js";

/** A test gateway with `parts`, the features that it built, for a test that must reach what no RPC shows. */
export async function gatewayWithParts(input = {}, options = {}) {
  const assembled = vi.spyOn(assembly, "grpcServices");
  try {
    const gateway = await testGateway(input, options);
    const [[features]] = assembled.mock.calls;
    return { ...gateway, parts: { ...features.transfer, ...features } };
  } finally {
    assembled.mockRestore();
  }
}
