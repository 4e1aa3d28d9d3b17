# The memory source starts with this. A map is a node, and all else is a property.

books:
  dune:
    title: Dune
    author: Frank Herbert
    year: 1965
    price: { $decimal: "9.90" }
    tags: [science fiction, desert]
  emma:
    title: Emma
    author: Jane Austen
    year: 1815
    price: { $decimal: "6.50" }
    tags: [comedy]
  solaris:
    title: Solaris
    author: Stanisław Lem
    year: 1961
    price: { $decimal: "11.00" }
    tags: [science fiction, ocean]

shop:
  open: true
  since: { $date: "2021-03-01" }
