// The files that are imported and sequenced.

import { range } from "./data.js";

const property = (name, type, value) =>
  `<sv:property sv:name="${name}" sv:type="${type}"><sv:value>${value}</sv:value></sv:property>`;

const noteOf = (i, length) => "".padEnd(length, `note ${i} `);

/** About 1 KB. */
function nodeOf(i) {
  const properties = [
    property("jcr:primaryType", "Name", "nt:unstructured"),
    property("number", "Long", i),
    property("customer", "String", `customer ${i % 1000}`),
    property("placed", "Date", new Date(1.7e12 + i * 1000).toISOString()),
    property("note", "String", noteOf(i, 500)),
  ];
  return `<sv:node sv:name="n${i}">${properties.join("")}</sv:node>\n`;
}

/** A system view of a node with so many children. */
export function ordersXml(size) {
  const top = '<sv:node xmlns:sv="http://www.jcp.org/jcr/sv/1.0" sv:name="orders">';
  return `${top}${range(size).map(nodeOf).join("")}</sv:node>`;
}

export function ordersCsv(rows) {
  const lineOf = (i) =>
    `${i},customer ${i % 1000},${i % 1000}.25,2024-01-${10 + (i % 19)},${i % 2 === 0},"${noteOf(i, 30)}, ${i}"\n`;
  return `id,customer,total,day,paid,note\n${range(rows).map(lineOf).join("")}`;
}
