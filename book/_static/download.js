// A browser shows a file on disk instead of downloading it, and a server may do the same.
// So the notebook comes as a script, which hands its text to saveNotebook.

function saveNotebook(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  link.download = name;
  link.click();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest(".dropdown-download-buttons a[href$='.ipynb']");
  if (!link) return;
  event.preventDefault();
  const script = document.createElement("script");
  script.src = `${link.href}.js`;
  document.head.append(script);
});
