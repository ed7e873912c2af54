// Lists the sections that hold every word of the query. site_hooks.py puts `sections` before this.
document.addEventListener("DOMContentLoaded", () => {
  const field = document.getElementById("mkdocs-search-query");
  const results = document.getElementById("mkdocs-search-results");
  if (!field || !results) return;
  const pageOf = (section) => sections.find((page) => page.location === section.location.split("#")[0]);
  const plain = (html) => new DOMParser().parseFromString(html, "text/html").body.textContent;

  function show() {
    const words = field.value.toLowerCase().split(/\s+/).filter(Boolean);
    const count = (text, word) => text.toLowerCase().split(word).length - 1;
    const score = (section) =>
      words.reduce((product, word) => product * (10 * count(section.title, word) + count(section.text, word)), 1);
    const found = sections.filter((section) => words.length && section.location.includes("#") && score(section));
    results.textContent = found.length || !words.length ? "" : "Nothing was found.";
    for (const section of found.sort((a, b) => score(b) - score(a))) {
      const article = results.appendChild(document.createElement("article"));
      const link = article.appendChild(document.createElement("h3")).appendChild(document.createElement("a"));
      link.href = section.location;
      link.textContent = plain([...new Set([pageOf(section).title, section.title])].join(" › "));
      const from = Math.max(0, section.text.toLowerCase().indexOf(words[0]) - 80);
      article.appendChild(document.createElement("p")).textContent = `…${section.text.substr(from, 240)}…`;
    }
  }
  field.value = new URLSearchParams(location.search).get("q") || "";
  field.addEventListener("input", show);
  show();
});
