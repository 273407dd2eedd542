// Marks whatever is too wide for the page, so that book.css can show that it scrolls.
addEventListener("DOMContentLoaded", () => {
  const SCROLLERS = ".text_html:has(table), .pst-scrollable-table-container, .columns pre, " +
    "div.math > mjx-container";

  function mark(box) {
    const hidden = box.scrollWidth - box.clientWidth;
    box.classList.toggle("scrolls", hidden > 2);
    box.classList.toggle("has-more", hidden - box.scrollLeft > 2);
    if (hidden > 2) box.tabIndex = 0; // so that the arrow keys scroll it
  }

  // A formula in a line of text cannot break, so one that is longer than the line scrolls too.
  function markFormulas(paragraph) {
    for (const formula of paragraph.querySelectorAll("span.math")) {
      const width = formula.querySelector("mjx-math")?.offsetWidth;
      if (formula.classList.toggle("too-long", width > paragraph.clientWidth)) mark(formula);
      else formula.classList.remove("scrolls", "has-more");
    }
  }

  // An observer reports each box at once, and again when it is unfolded or the window changes.
  const boxes = new ResizeObserver((seen) => seen.forEach(({ target }) => mark(target)));
  const lines = new ResizeObserver((seen) => seen.forEach(({ target }) => markFormulas(target)));
  const observe = (observer, selector) => {
    for (const box of document.querySelectorAll(`article :is(${selector})`)) observer.observe(box);
  };
  const watch = () => (observe(boxes, SCROLLERS), observe(lines, "p:has(span.math)"));
  watch();
  addEventListener("load", () => window.MathJax?.startup?.promise.then(watch));
  addEventListener("scroll", ({ target }) => target.matches?.(".scrolls") && mark(target), true);
});

// A search result quotes the page's text, and not the buttons above it or its code.
addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    const part = (anchor && page.getElementById(anchor.slice(1))) || page.querySelector("article");
    for (const extra of part.querySelectorAll("h1, .headerlink, .cell, script")) extra.remove();
    return part.textContent;
  };
});
