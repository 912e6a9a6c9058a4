// Gives the search its snippets from the running text alone, with no menus, code or TeX.

const NOT_PROSE = ".cell_input, summary, div.math, .plot-files, .headerlink, script, style, .still";
const SYMBOLS = {
  alpha: "α", beta: "β", gamma: "γ", delta: "δ", Delta: "Δ", varepsilon: "ε", zeta: "ζ", eta: "η",
  theta: "θ", kappa: "κ", lambda: "λ", Lambda: "Λ", mu: "μ", nu: "ν", xi: "ξ", pi: "π", rho: "ρ",
  sigma: "σ", Sigma: "Σ", tau: "τ", phi: "φ", chi: "χ", psi: "ψ", infty: "∞", to: "→", le: "≤",
  ge: "≥", approx: "≈", pm: "±", sqrt: "√", sum: "Σ", langle: "⟨", rangle: "⟩", times: "×",
  ln: "ln", log: "log", min: "min", max: "max", tanh: "tanh", cosh: "cosh", exp: "exp",
};

function withoutTex(formula) {
  return formula.replace(/\\([a-zA-Z]+|.)/g, (_, name) => SYMBOLS[name] ?? "").replace(/[{}]/g, "");
}

function proseOf(html, anchor) {
  const article = new DOMParser().parseFromString(html, "text/html").querySelector("article");
  article.querySelectorAll(NOT_PROSE).forEach((node) => node.remove());
  for (const formula of article.querySelectorAll(".math")) {
    formula.textContent = withoutTex(formula.textContent);
  }
  const part = (anchor && article.querySelector(`[id="${anchor.slice(1)}"]`)) || article;
  return part.textContent.replace(/\s+/g, " ");
}

// Sphinx drops a number from the words that it looks for, and knows no abbreviations. So a search
// for "Fig. 5" becomes one for "Figure 5", and that figure's page goes first.
const FIGURE = /\bfig(?:ure|\.)?\s*(\d)/i;

function withFigureFirst([page, , anchor, , score]) {
  const number = (new URLSearchParams(location.search).get("q") ?? "").match(FIGURE)?.[1];
  return page === `figure-${number}` && !anchor ? score + 100 : score;
}

document.addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  const query = Search.query;
  Search.query = (words) => query(words.replace(FIGURE, "Figure $1"));
  Search.htmlToText = proseOf;
  Scorer.score = withFigureFirst;
});
