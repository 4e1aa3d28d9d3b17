import { fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { loadSync } from "@grpc/proto-loader";
import { expect, it } from "vitest";
import { mendDescriptors } from "../../proto/convert/descriptors.js";

it("gives reflection the imports, map entries and JSON names that protoc would", () => {
  const loaded = loadSync("graftway/v1/node_service.proto", { includeDirs: ["proto"], keepCase: true });
  const files = Object.values(mendDescriptors(loaded))
    .flatMap(({ fileDescriptorProtos }) => fileDescriptorProtos)
    .map((bytes) => fromBinary(FileDescriptorProtoSchema, bytes));
  const [ours, standard] = ["graftway.v1", "google.protobuf"].map((name) =>
    files.find((file) => file.package === name),
  );
  const update = ours.messageType.find(({ name }) => name === "UpdateOperation");

  expect(ours.dependency).toEqual([standard.name]);
  expect(update.nestedType.map(({ name }) => name)).toContain("AddToListEntry");
  expect(update.field).toContainEqual(
    expect.objectContaining({ name: "add_to_list", jsonName: "addToList", typeName: "AddToListEntry" }),
  );
});
