// A click on a heading sorts its table. Rows that sum up or mark a place have a `pinned` class.
addEventListener("DOMContentLoaded", () => {
  const SIZES = { k: 1e3, m: 1e6, bn: 1e9, tn: 1e12 };
  const value = (cell) => {
    const text = (cell?.dataset.sort ?? cell?.textContent ?? "").trim();
    const figure = cell?.matches(".number") && text.replace("−", "-").replaceAll(",", "").match(/^(?:[A-Z]{3} )?([-+]?\d[\d.]*)(k|m|bn|tn)?/);
    return figure ? figure[1] * (SIZES[figure[2]] ?? 1) : text === "–" ? "" : text;
  };
  const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : `${a}`.localeCompare(b));

  document.querySelectorAll("table:has(thead)").forEach((table, number) => {
    const kept = `sorted ${location.pathname} ${table.closest("[id]")?.id ?? number}`;
    const headings = [...table.tHead.rows[0].cells];
    const bodies = [...table.tBodies].map((body) => [body, [...body.rows]]);
    const rows = bodies.flatMap(([, own]) => own), free = rows.filter((row) => !row.matches(".pinned, .line"));
    if (free.length < 2) return;

    // A third click brings back the page's own order.
    function sort(column, direction) {
      headings.forEach((each) => each.removeAttribute("aria-sort"));
      table.classList.toggle("sorted", direction !== 0);
      sessionStorage.setItem(kept, JSON.stringify([column, direction]));
      if (!direction) return bodies.forEach(([body, own]) => body.append(...own));
      headings[column].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      const keyed = free.map((row) => [value(row.cells[column]), row]);
      keyed.sort(([a], [b]) => (a === "") - (b === "") || direction * compare(a, b));
      bodies[0][0].append(...keyed.map(([, row]) => row), ...rows.filter((row) => !free.includes(row)));
    }

    headings.forEach((heading, column) => {
      if (!heading.textContent.trim()) return;
      const button = document.createElement("button"), first = heading.matches(".number") ? -1 : 1;
      Object.assign(button, { type: "button", className: "sort" }).append(...heading.childNodes);
      heading.append(button);
      button.addEventListener("click", () => {
        const now = { ascending: 1, descending: -1 }[heading.getAttribute("aria-sort")];
        sort(column, !now ? first : now === first ? -first : 0);
      });
    });
    const before = JSON.parse(sessionStorage.getItem(kept));
    if (before && headings[before[0]]) sort(...before);
  });
});
