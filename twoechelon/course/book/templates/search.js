const BEFORE = 70, AFTER = 150;  // characters of an excerpt on each side of the match
const MOST = 50;
const list = document.querySelector(".results"), box = document.querySelector("input[name=q]");

// Without capitals, accents and hyphens. The length stays, so a position holds for the original too.
function fold(text) {
  const plain = text.replace(/[^\0-\x7f]/g, letter => letter.normalize("NFD")[0]);
  return plain.toLowerCase().replace(/[-–\n]/g, " ").replaceAll("’", "'");
}

// Finds a term at the start of a word.
function pattern(term) {
  return new RegExp("(?<![\\p{L}\\d])" + term.replace(/[.*+?^${}()|[\]\\]/g, "\\$&"), "gu");
}

const sections = [...list.children].map(item => {
  const text = item.querySelector("p").textContent;
  return {item, text, folded: fold(text), heading: fold(item.querySelector("a").textContent)};
});

// 0 unless a section has every word. A heading counts for more than the text, and the phrase for more than its words.
function score({heading, folded}, phrase, words) {
  const count = term => 20 * (heading.search(term) >= 0) + Math.min(folded.match(term)?.length ?? 0, 10);
  const counts = words.map(count);
  return counts.includes(0) ? 0 : 100 * count(phrase) + Math.min(...counts);
}

function result({item, text, folded}, terms) {
  const shown = item.cloneNode(true), excerpt = shown.querySelector("p");
  const match = terms.flatMap(term => [...folded.matchAll(term)])[0];
  const start = match?.index ?? 0, end = start + (match?.[0].length ?? 0);
  const mark = document.createElement("mark");
  mark.textContent = text.slice(start, end);
  const before = start > BEFORE ? text.slice(start - BEFORE, start).replace(/^\S*/, "…") : text.slice(0, start);
  const after = text.length > end + AFTER ? text.slice(end, end + AFTER).replace(/\S*$/, "…") : text.slice(end);
  excerpt.replaceChildren(before, mark, after);
  if (match && !terms.some(term => fold(item.querySelector("a").textContent).match(term))) {
    // A text fragment leads to the words themselves. A browser that does not find them goes to the heading.
    // Its words must lie within one line, while its suffix may open the next.
    const [, words, suffix] = text.slice(start).match(/(\S+(?: \S+){0,2})\s*(\S*)/);
    const encode = part => encodeURIComponent(part).replaceAll("-", "%2D");
    shown.querySelector("a").href += ":~:text=" + encode(words) + (suffix && ",-" + encode(suffix));
  }
  return shown;
}

function search() {
  const typed = box.value.split(/[\s"]+/).map(word => fold(word).trim()).filter(Boolean);  // "order-up-to" is one word
  const phrase = pattern(typed.join(" ")), words = typed.map(pattern);
  const scored = typed.length ? sections.map(section => [score(section, phrase, words), section]) : [];
  const found = scored.filter(([points]) => points).sort(([first], [second]) => second - first);
  list.replaceChildren(...found.slice(0, MOST).map(([, section]) => result(section, [phrase, ...words])));
  const counted = `Sections with “${box.value.trim()}”: ${found.length || "none"}.`;
  const cut = found.length > MOST ? ` These are the best ${MOST}.` : "";
  document.getElementById("status").textContent = typed.length ? counted + cut : "Type a word or a name in the box above.";
}

box.value = new URLSearchParams(location.search).get("q") ?? "";
box.addEventListener("input", () => {
  history.replaceState(null, "", "?" + new URLSearchParams({q: box.value}));  // so that Back returns to it
  search();
});
search();
