// Walks the same document tree as report.html.j2. The tree is data: no text in it is ever evaluated.
#let doc = json("document.json")
#let soft = rgb("#565d66")
#let colours = (reproduced: rgb("#00704f"), differs: rgb("#b04600"), not_checkable: soft)

#set document(title: doc.title, date: none)
#set page(paper: "a4", margin: (x: 2.35cm, y: 2.3cm), numbering: "1")
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en")
#set par(justify: true)
#set list(spacing: 0.9em)
#show link: set text(fill: rgb("#005a8f"))
#show raw: set text(size: 7.3pt)
#show heading: set par(justify: false)
#show heading: set block(above: 1.5em, below: 0.9em)
#show heading.where(level: 1): set text(size: 16pt)
#show outline.entry.where(level: 1): set text(weight: "bold")
#show outline.entry.where(level: 1): set block(above: 0.9em)
#set outline.entry(fill: none)

#let formula(f) = {
  let parts = f.children.map(formula)
  let single = f.text.clusters().len() == 1
  if f.tag in ("mi", "mo") and single { $#symbol(f.text)$ }
  else if f.tag in ("mi", "mo") and f.text != "" { math.op(f.text) }
  else if f.tag in ("mn", "mtext") { $#f.text$ }
  else if f.tag == "mspace" { h(0.12em) }
  else if f.tag == "mfrac" { math.frac(..parts) }
  else if f.tag == "msqrt" { math.sqrt(parts.sum(default: [])) }
  else if f.tag == "mroot" { math.root(parts.at(1), parts.at(0)) }
  else if f.tag == "mover" and f.children.at(1).text in ("¯", "―", "‾") { math.overline(parts.at(0)) }
  else if f.tag == "mover" and f.children.at(1).text in ("^", "~", "˙", "¨", "→") {
    math.accent(parts.at(0), f.children.at(1).text)
  }
  else if f.tag in ("msub", "munder") { math.attach(parts.at(0), b: parts.at(1)) }
  else if f.tag in ("msup", "mover") { math.attach(parts.at(0), t: parts.at(1)) }
  else if f.tag in ("msubsup", "munderover") { math.attach(parts.at(0), b: parts.at(1), t: parts.at(2)) }
  else if f.tag == "mtable" {
    math.mat(delim: none, column-gap: 1em, ..f.children.map(row => row.children.map(formula)))
  }
  else if parts.len() > 2 and f.children.first().stretchy and f.children.last().stretchy { math.lr(parts.sum()) }
  else { parts.sum(default: []) }
}

// Shrinks what is wider than the page.
#let fitted(body) = layout(size => {
  let width = measure(body).width
  align(center, if width > size.width { scale(size.width / width * 100%, reflow: true, box(width: width, body)) } else { body })
})

#let small(body) = block(above: 0.7em, { set text(size: 9pt); set par(justify: false); body })
#let caption(n) = small({
  strong(n.label + ".")
  " " + n.caption
  if n.source != none { text(fill: soft, " Rebuilds: " + n.source + ".") }
})
#let anchor(id) = [#metadata(none)#label(id)]

// A table spans the page: spare room is shared out evenly, and a lack of it is left to Typst.
#let column-widths(rows, width) = {
  let needs = array.zip(..rows).map(cells => calc.max(..cells.map(cell => measure(strong(cell)).width)) + 10pt)
  let spare = width - needs.sum()
  needs.map(need => if spare > 0pt { need + spare / needs.len() } else { auto })
}

#let one(n) = {
  let all(nodes) = nodes.map(one).sum(default: [])
  let body = all(n.at("children", default: ()))
  if n.type == "text" { text(n.text) }
  else if n.type == "paragraph" { parbreak() + body + parbreak() }
  else if n.type == "emphasis" { emph(body) }
  else if n.type == "strong" { strong(body) }
  else if n.type == "quote" { quote(block: true, body) }
  else if n.type == "break" { linebreak() }
  else if n.type == "aside" { small(text(fill: soft, body)) }
  else if n.type == "label" { block(sticky: true, above: 1.4em, below: 0.6em, text(size: 9.5pt, strong(body))) }
  else if n.type == "warning" {
    small(block(width: 100%, inset: 5pt, fill: rgb("#fdf5e3"), stroke: (left: 2pt + rgb("#e69f00")), body))
  }
  else if n.type == "heading" { heading(level: n.level, outlined: "id" in n, body) }
  else if n.type == "list" { (if n.ordered { enum } else { list })(..n.children.map(one)) }
  else if n.type == "code" { raw(n.text, block: n.block) }
  else if n.type == "link" { link(n.address, body) }
  else if n.type == "reference" { link(label(n.target), body) }
  else if n.type == "math" and n.block { fitted(math.equation(block: true, formula(n.formula))) }
  else if n.type == "math" { box(text(top-edge: "bounds", bottom-edge: "bounds", math.equation(formula(n.formula)))) }
  else if n.type == "equations" {
    let lines = n.rows.map(((left, right)) => $#formula(left.formula) & #formula(right.formula)$.body)
    fitted(math.equation(block: true, lines.join(linebreak())))
  }
  else if n.type == "together" { block(breakable: false, width: 100%, above: 1.3em, body) }
  else if n.type == "table" {
    set text(size: if n.header.len() > 8 { 7.3pt } else { 9pt }, hyphenate: false)
    set par(justify: false)
    let rows = (n.header, ..n.rows).map(row => row.map(one))
    layout(size => table(
      columns: column-widths(rows, size.width),
      stroke: (_, y) => (top: if y > 1 { 0.3pt + luma(220) }), inset: (x: 4.5pt, y: 3.8pt),
      align: (x, y) => (if n.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
      table.hline(stroke: 0.8pt),
      table.header(..n.header.map(cell => strong(one(cell))), table.hline(stroke: 0.5pt)),
      ..rows.slice(1).flatten(),
      table.hline(stroke: 0.8pt),
    ))
  }
  else if n.type == "figure" {
    block(breakable: false, above: 1.4em, below: 1.4em, {
      anchor(n.id)
      layout(size => {
        let drawn = image(n.id + ".svg", width: size.width * 0.94, alt: n.caption)
        align(center, if measure(drawn).height > 21cm { image(n.id + ".svg", height: 21cm, alt: n.caption) } else { drawn })
      })
      caption(n)
    })
  }
  else if n.type == "captioned" {
    block(breakable: n.long, width: 100%, above: 1.4em, below: 1.4em, block(sticky: true, below: 0.6em, anchor(n.id) + caption(n)) + body)
  }
  else if n.type == "tally" {
    grid(columns: (1fr,) * 3, gutter: 8pt, ..n.counts.pairs().map(((verdict, count)) => block(
      width: 100%, inset: 8pt, fill: luma(246), stroke: (top: 2.5pt + colours.at(verdict)),
      text(size: 22pt, fill: colours.at(verdict), strong(str(count))) + h(6pt) + doc.words.at(verdict),
    )))
  }
  else if n.type == "claim" {
    block(breakable: false, above: 0.9em, below: 0.9em, inset: (left: 7pt, y: 1pt), stroke: (left: 2pt + colours.at(n.verdict)), {
      set par(justify: false, leading: 0.5em)
      anchor(n.anchor)
      text(size: 7.5pt, fill: colours.at(n.verdict), strong(upper(doc.words.at(n.verdict))))
      text(size: 10pt, " " + n.statement)
      set text(size: 9pt, fill: soft)
      if n.where != none { " " + n.where }
      linebreak()
      "Published: " + strong(n.published)
      if n.shown != "" { " · Recomputed: " + strong(n.shown) }
      " · " + raw(n.id)
      if n.note != "" { linebreak() + n.note }
    })
  }
  else { body }
}

#text(size: 21pt, strong(doc.title))
#heading(outlined: false)[Verdicts]
#doc.verdicts.map(one).sum()
#if doc.chapters.len() > 3 { pagebreak(weak: true) }
#outline(depth: 2)

#for chapter in doc.chapters {
  if chapter.id != "provenance" { pagebreak(weak: true) }
  heading(if chapter.number == none { chapter.title } else { str(chapter.number) + ". " + chapter.title })
  anchor(chapter.id)
  chapter.children.map(one).sum(default: [])
}
