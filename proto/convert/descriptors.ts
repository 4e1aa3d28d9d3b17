import { fromBinary, toBinary } from "@bufbuild/protobuf";
import { type DescriptorProto, FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import type { PackageDefinition } from "@grpc/proto-loader";

/** proto-loader makes one file of each package, and this one holds the standard types. */
const STANDARD_TYPES = "google_protobuf.proto";

/**
 * Mends the descriptors that proto-loader makes, for reflection. They name no imports and misname the entries
 * of maps, so strict clients such as grpcurl refuse them.
 */
export function mendDescriptors(definitions: PackageDefinition): PackageDefinition {
  // Every type of a package definition carries the descriptors of all its files.
  const type = Object.values(definitions).find((each) => Array.isArray(each.fileDescriptorProtos));
  if (!type || !("format" in type) || !Array.isArray(type.fileDescriptorProtos)) return definitions;

  const fileDescriptorProtos = type.fileDescriptorProtos.map(mendFile);
  return { all: Object.assign({}, type, { fileDescriptorProtos }) };
}

function mendFile(bytes: Uint8Array): Buffer {
  const file = fromBinary(FileDescriptorProtoSchema, bytes);
  if (file.package.startsWith("graftway.")) file.dependency = [STANDARD_TYPES];

  for (const message of file.messageType) mendMessage(message);
  return Buffer.from(toBinary(FileDescriptorProtoSchema, file));
}

function mendMessage(message: DescriptorProto): void {
  for (const field of message.field) {
    field.jsonName = field.name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

    const entry = message.nestedType.find(
      ({ name, options }) => options?.mapEntry && name === field.typeName,
    );
    if (!entry) continue;

    entry.name = `${field.jsonName.charAt(0).toUpperCase()}${field.jsonName.slice(1)}Entry`;
    field.typeName = entry.name;
  }
  for (const nested of message.nestedType) mendMessage(nested);
}
