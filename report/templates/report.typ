// Walks the same document tree as report.html.j2. The tree is data: no text in it is ever evaluated.
#let doc = json("document.json")
#let soft = rgb("#565d66")
#let colours = (reproduced: rgb("#00704f"), differs: rgb("#b04600"), conflict: rgb("#6b3fa0"), not_checkable: soft)

#set document(title: doc.plain_title, author: doc.authors.map(author => author.name), date: none)
#set page(paper: "a4", margin: (x: 2.35cm, y: 2.3cm), numbering: "1")
#set text(font: "Libertinus Serif", size: 10.5pt, lang: "en")
#set par(justify: true)
#set list(spacing: 0.9em)
#show link: set text(fill: rgb("#005a8f"))
#show raw: set text(size: 7.3pt)
#show heading: set par(justify: false)
#show heading: set block(above: 1.5em, below: 0.9em)
#show heading.where(level: 1): set text(size: 16pt)
#show outline.entry.where(level: 1): set block(above: 0.65em)
#set outline.entry(fill: repeat(gap: 0.3em, text(fill: luma(170), ".")))

#let formula(f) = {
  let parts = f.children.map(formula)
  let single = f.text.clusters().len() == 1
  let base = if f.tag in ("munder", "mover", "munderover") { math.limits(parts.at(0)) } else { parts.at(0, default: []) }
  let mark = if f.tag in ("mover", "munder") { f.children.at(1).text } else { "" }
  if f.tag in ("mi", "mo") and single { if f.upright { math.upright($#symbol(f.text)$) } else { $#symbol(f.text)$ } }
  else if f.tag in ("mi", "mo") and f.text != "" { math.op(f.text, limits: f.text in ("lim", "max", "min", "sup", "inf")) }
  else if f.tag in ("mn", "mtext") { $#f.text$ }
  else if f.tag == "mspace" { h(f.width * 1em) }
  else if f.tag == "mfrac" and f.bare { math.vec(delim: none, ..parts) }
  else if f.tag == "mfrac" { math.frac(..parts) }
  else if f.tag == "msqrt" { math.sqrt(parts.sum(default: [])) }
  else if f.tag == "mroot" { math.root(parts.at(1), parts.at(0)) }
  else if mark in ("¯", "―", "‾") { (if f.tag == "mover" { math.overline } else { math.underline })(parts.at(0)) }
  else if mark in ("⏞", "⏟") { (if f.tag == "mover" { math.overbrace } else { math.underbrace })(parts.at(0)) }
  else if f.tag == "mover" and mark in ("^", "~", "˙", "¨", "→") { math.accent(parts.at(0), mark) }
  else if f.tag in ("msub", "munder") { math.attach(base, b: parts.at(1)) }
  else if f.tag in ("msup", "mover") { math.attach(base, t: parts.at(1)) }
  else if f.tag in ("msubsup", "munderover") { math.attach(base, b: parts.at(1), t: parts.at(2)) }
  else if f.tag == "mtable" and f.tight {
    let line(row) = row.children.map(cell => math.display(formula(cell))).join($&$.body)
    f.children.map(line).join(linebreak())
  }
  else if f.tag == "mtable" and f.children.all(row => row.children.all(cell => cell.align == "center")) {
    math.mat(delim: none, column-gap: 1em, row-gap: 0.4em, ..f.children.map(row => row.children.map(formula)))
  }
  else if f.tag == "mtable" {
    let sides = (left: left, right: right, center: center)
    let cell(c) = grid.cell(align: sides.at(c.align) + horizon, text(top-edge: "bounds", bottom-edge: "bounds", $#formula(c)$))
    let columns = calc.max(1, ..f.children.map(row => row.children.len()))
    let cells = f.children.map(row => row.children.map(cell) + ([],) * (columns - row.children.len()))
    let table = grid(columns: columns, column-gutter: 1em, row-gutter: 0.6em, ..cells.flatten())
    math.vec(delim: none, box(table))
  }
  else if parts.len() > 1 and f.children.first().stretchy { math.lr(parts.sum()) }
  else { parts.sum(default: []) }
}

// Shrinks what is wider than the page.
#let fitted(body) = layout(size => {
  let width = measure(body).width
  align(center, if width > size.width { scale(size.width / width * 100%, reflow: true, box(width: width, body)) } else { body })
})

#let small(body) = block(above: 0.7em, { set text(size: 9pt); set par(justify: false); body })
#let anchor(id) = [#metadata(none)#label(id)]

// A table spans the page: spare room is shared out evenly, and a lack of it is left to Typst.
#let column-widths(rows, width) = {
  let needs = array.zip(..rows).map(cells => calc.max(..cells.map(cell => measure(strong(cell)).width)) + 10pt)
  let spare = width - needs.sum()
  needs.map(need => if spare > 0pt { need + spare / needs.len() } else { auto })
}

// Figures and short tables float, so that the text fills each page, but never past their chapter's heading or one that stays.
#let floated(n, body) = if n.at("stays", default: false) { block(breakable: false, width: 100%, above: 1.4em, below: 1.4em, body + [#metadata(none)<stays>]) } else {
  context {
    // Top or foot, it lands on the same page, so the layout settles at once.
    let pages = query(label(n.at("parts", default: (n,)).first().id)).map(own => own.location().page())
    let opens = query(heading.where(level: 1).or(<stays>).before(here())).any(own => own.location().page() in pages)
    place(if opens { bottom } else { top }, float: true, clearance: 1.4em, block(width: 100%, align(left, body)))
  }
}

#let one(n) = {
  let all(nodes) = nodes.map(one).sum(default: [])
  let body = all(n.at("children", default: ()))
  let words(n) = all(n.caption) + if n.source != () { text(fill: soft, " In the source: " + all(n.source) + ".") }
  if n.type == "text" { if n.text == "" { [] } else { text(n.text) } }
  else if n.type == "paragraph" and "leads" in n { block(sticky: true, width: 100%, par(body)) }
  else if n.type == "footnote" and n.again { super(str(n.number)) }
  else if n.type == "footnote" { footnote(n.children.map(own => all(own.at("children", default: ()))).join(" ")) }
  else if n.type == "work" { anchor(n.id) + par(hanging-indent: 1.5em, justify: false, body) }
  else if n.type == "paragraph" { parbreak() + body + parbreak() }
  else if n.type == "emphasis" { emph(body) }
  else if n.type == "strong" { strong(body) }
  else if n.type == "quote" { quote(block: true, body) }
  else if n.type == "break" { linebreak() }
  else if n.type == "aside" and "leads" in n { block(sticky: true, above: 0.7em, small(text(fill: soft, body))) }
  else if n.type == "aside" { small(text(fill: soft, body)) }
  else if n.type == "warning" {
    small(block(width: 100%, inset: 5pt, fill: rgb("#fdf5e3"), stroke: (left: 2pt + rgb("#e69f00")), body))
  }
  else if n.type == "heading" { heading(level: n.level, outlined: "id" in n, body) }
  else if n.type == "list" { (if n.ordered { enum.with(start: n.start) } else { list })(..n.children.map(one)) }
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
    set text(size: if n.header.len() > 8 or "dense" in n { 7.5pt } else { 9pt }, hyphenate: false)
    set par(justify: false)
    let rows = (n.header, ..n.rows).map(row => row.map(one))
    layout(size => table(
      columns: column-widths(rows, size.width),
      stroke: (_, y) => (top: if y > 1 { 0.3pt + luma(220) }), inset: (x: 4.5pt, y: if "dense" in n { 2.4pt } else { 3.8pt }),
      align: (x, y) => (if n.numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
      table.hline(stroke: 0.8pt),
      table.header(..n.header.map(cell => strong(one(cell))), table.hline(stroke: 0.5pt)),
      ..rows.slice(1).flatten(),
      table.hline(stroke: 0.8pt),
    ))
  }
  else if n.type == "figure" {
    floated(n, {
      let natural(part) = (if doc.widths.at(part.id) == none { 460 } else { doc.widths.at(part.id) }) * 1pt
      let columns = calc.clamp(int(480pt / calc.max(..n.parts.map(natural))), 1, n.parts.len())
      let drawn(part) = layout(size => {
        let own = image(part.id + ".svg", width: calc.min(natural(part), size.width), alt: part.alt)
        anchor(part.id)
        align(center, if measure(own).height > 21cm { image(part.id + ".svg", height: 21cm, alt: part.alt) } else { own })
        if part.letter != "" { place(top + left, text(size: 9pt, strong(part.letter))) }
      })
      grid(columns: (1fr,) * columns, row-gutter: 4pt, ..n.parts.map(drawn))
      small(strong(n.label + ".") + n.parts.map(part => " " + if part.letter != "" { strong("(" + part.letter + ") ") } + words(part)).sum())
    })
  }
  else if n.type == "captioned" {
    let whole = block(sticky: true, below: 0.6em, anchor(n.id) + small(strong(n.label + ". ") + words(n))) + body
    if n.long { block(width: 100%, above: 1.4em, below: 1.4em, whole) }
    else { floated(n, whole) }
  }
  else if n.type == "tally" {
    grid(columns: (1fr,) * n.counts.len(), gutter: 8pt, ..n.counts.pairs().map(((verdict, count)) => block(
      width: 100%, inset: 6pt, fill: luma(246), stroke: (top: 2.5pt + colours.at(verdict)),
      text(size: 18pt, fill: colours.at(verdict), strong(str(count))) + linebreak() + text(size: 9pt, doc.words.at(verdict)),
    )))
  }
  else if n.type == "claim" {
    block(breakable: false, above: 0.9em, below: 0.9em, inset: (left: 7pt, y: 1pt), stroke: (left: 2pt + colours.at(n.standing)), {
      set par(justify: false, leading: 0.5em)
      anchor(n.id)
      text(size: 7.5pt, fill: colours.at(n.standing), strong(upper(n.verdict)))
      text(size: 10pt, " " + body)
      set text(size: 9pt, fill: soft)
      " " + all(n.where)
      for line in (n.facts, n.note) { if line != () { linebreak() + all(line) } }
    })
  }
  else { body }
}

#let all(nodes) = nodes.map(one).sum(default: [])
#block(below: 1em, par(justify: false, text(size: 21pt, strong(all(doc.title)))))
#for author in doc.authors {
  let about = (author.affiliation, author.email).filter(words => words != none).join(" · ")
  block(spacing: 0.6em, author.name + h(0.7em) + text(size: 9pt, fill: soft, about))
}
#if doc.date != none { block(spacing: 0.6em, text(fill: soft, doc.date)) }
#for (title, blocks) in (("Abstract", doc.abstract), ("Verdicts", doc.verdicts)) {
  if blocks != () { heading(outlined: false, level: 2, title) + all(blocks) }
}
#let printed = doc.chapters.filter(chapter => chapter.printed)
#if printed.filter(chapter => chapter.number != none).len() > 1 {
  block(breakable: printed.len() > 30, {
    heading(outlined: false, level: 2)[Contents]
    outline(title: none, depth: if printed.len() > 8 { 1 } else { 2 })
  })
}

#for chapter in printed {
  place.flush()
  heading((if chapter.number != none { chapter.number + ". " }) + all(chapter.title))
  block(sticky: true, spacing: 0pt, anchor(chapter.id))
  all(chapter.children)
}
