// What the theme leaves undone: signs of sideways scrolling, the contents on a phone, and printing.

const SCROLLERS =
  ".pst-scrollable-table-container, mjx-container[display], .tag_whole-figure .cell_output";

function markScrollers() {
  for (const box of document.querySelectorAll(SCROLLERS)) {
    box.classList.toggle("goes-on", box.scrollWidth > box.clientWidth + 1);
  }
}

// Typesetting, unfolding and turning the phone all change the size of the article.
addEventListener("load", () => {
  const article = document.querySelector("article");
  if (article) new ResizeObserver(markScrollers).observe(article);
});

document.addEventListener("click", (event) => {
  event.target.closest("a[href^='#']")?.closest("dialog")?.close();
});

let undoPrinting = () => {};

addEventListener("beforeprint", () => {
  const root = document.documentElement;
  const theme = root.dataset.theme;
  const folds = [...document.querySelectorAll("details.sd-dropdown:not([open])")];
  root.dataset.theme = "light";
  folds.forEach((fold) => (fold.open = true));
  undoPrinting = () => {
    root.dataset.theme = theme;
    folds.forEach((fold) => (fold.open = false));
  };
});

addEventListener("afterprint", () => undoPrinting());
