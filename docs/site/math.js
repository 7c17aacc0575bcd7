// Without KaTeX, as when offline, a formula stays readable as LaTeX.
for (const element of window.katex ? document.querySelectorAll(".arithmatex") : []) {
  const latex = element.textContent.trim().slice(2, -2);
  katex.render(latex, element, { displayMode: element.tagName === "DIV", fleqn: true, throwOnError: false });
}
