import memory from "../../../connectors/memory/index.js";
import { describeConformance, openConnector } from "../../support/conformance.js";

const seed = {
  title: "A root with properties",
  books: {
    book: [{ title: "Emma" }, { title: "Ulysses" }],
    "cover[2]": { "jcr:data": { $text: "picture" } },
  },
};

describeConformance("a seeded memory source", {
  open: () => openConnector(memory, { seed }),
  scratch: "/scratch",
  notApplicable: ["get-many", "search"],
});
