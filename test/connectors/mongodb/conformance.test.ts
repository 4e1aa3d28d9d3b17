import mongodb from "../../../connectors/mongodb/index.js";
import { describeConformance, openConnector } from "../../support/conformance.js";
import { useMongo } from "./source.js";

const test = useMongo();
const NEVER = ["ids", "mixins", "remove-subtree", "move-subtree", "reorder", "same-name-siblings"];

describeConformance("a collection", {
  open: () => openConnector(mongodb, { uri: test.mongo.uri, database: "shop" }),
  scratch: "/scratch",
  notApplicable: [...NEVER, "byte-ranges", "abort-read"],
});

describeConformance("a GridFS bucket among all databases", {
  async open() {
    await test.db.collection("orders").insertMany([{ total: 1 }, { _id: 7 }, { _id: "x/y" }]);
    return openConnector(mongodb, { uri: test.mongo.uri });
  },
  scratch: "/shop/fs",
  notApplicable: [...NEVER, "values", "property-names", "atomicity"],
});
